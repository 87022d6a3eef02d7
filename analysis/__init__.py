"""Cough analysis on arrays and files. Nothing here imports Django."""
