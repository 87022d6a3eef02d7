"""Reads spreadsheets as people really save them."""
