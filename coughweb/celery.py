"""The Celery app: `celery -A coughweb worker` and `celery -A coughweb beat`."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "coughweb.settings")

app = Celery("coughweb")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.conf.update(
    # The database row is the job and the sweep sends it again, so a lost message costs only time.
    task_ignore_result=True,
    task_publish_retry=False,
    broker_transport_options={"socket_connect_timeout": 2, "socket_timeout": 10, "max_retries": 0},
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    # A busy worker must not hold a file that an idle one could take.
    task_acks_late=True,
    worker_prefetch_multiplier=1,
    worker_hijack_root_logger=False,
    task_default_queue="long",
    task_queues={"long": {}, "short": {}},
    beat_schedule={"sweep": {"task": "coughweb.sweep", "schedule": 15, "options": {"queue": "short", "expires": 60}}},
)
app.set_default()
app.autodiscover_tasks()
