"""The Django apps, one for each subject."""
