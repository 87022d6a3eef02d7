"""Backing up, restoring and verifying what an installation stores."""
