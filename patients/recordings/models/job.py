from typing import Any, ClassVar

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from patients.access.models import Scoped
from patients.recordings.notices import worded

# Two, so that a nurse who waits for a short job is never behind day-long files.
QUEUES = ("long", "short")


class Job(Scoped):
    """Work for a worker. The row is the job; a broker only carries the wake-up."""

    class State(models.TextChoices):
        QUEUED = "queued", _("Queued")
        RUNNING = "running", _("Analysing")
        FINISHED = "finished", _("Finished")
        FAILED = "failed", _("Failed")

    QUEUE: ClassVar[str]
    # Dotted path of the function that does the work, so that the web server never imports its libraries.
    PERFORM: ClassVar[str]

    state = models.CharField(max_length=10, choices=State, default=State.QUEUED, db_index=True)
    percent = models.PositiveSmallIntegerField(default=0)
    attempts = models.PositiveSmallIntegerField(default=0)
    claim = models.UUIDField(null=True)
    failure: "models.JSONField[Any, Any]" = models.JSONField(null=True)
    created_at = models.DateTimeField(default=timezone.now)
    sent_at = models.DateTimeField(null=True)
    heartbeat_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        abstract = True

    @property
    def pending(self) -> bool:
        return self.state in (self.State.QUEUED, self.State.RUNNING)

    @property
    def cause(self) -> str:
        return worded(self.failure) if self.failure else ""
