"""The periodic tidying that makes up for whatever was interrupted."""

from datetime import timedelta

from django.conf import settings

from patients.recordings import erasing, jobs, shredder, uploads
from patients.recordings.signals import sweeping


def sweep() -> None:
    jobs.requeue_silent(timedelta(seconds=settings.WORKER_TIMEOUT_S))
    if settings.CELERY_BROKER_URL:
        jobs.resend_waiting()
    uploads.discard_abandoned()
    erasing.apply_retention()
    shredder.shred()
    sweeping.send_robust(None)
