"""Uploads, analysis jobs and what they find."""
