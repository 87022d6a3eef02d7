"""Settings, URLs, the Celery app and the `coughweb` command."""
