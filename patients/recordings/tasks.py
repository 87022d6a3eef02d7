from celery import shared_task
from django.apps import apps

from patients.recordings import jobs
from patients.recordings.sweep import sweep


@shared_task(name="coughweb.run")
def run_task(label: str, pk: str) -> None:
    jobs.run(apps.get_model(label), pk)


@shared_task(name="coughweb.sweep")
def sweep_task() -> None:
    sweep()
