"""Commands that need no database or data folder, and so never load Django."""
