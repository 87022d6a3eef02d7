"""Hourly counts, the response to treatment, alerts and reports."""
