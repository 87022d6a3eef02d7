"""The API under /api/v1/. It has no rules of its own: it calls what the pages call."""
