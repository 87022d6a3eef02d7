"""Users, roles and clinics."""
