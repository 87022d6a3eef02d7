"""The charts of a patient and of a cohort."""
