from datetime import timedelta

from django.db import models
from django.utils import timezone


class CondemnedFile(models.Model):
    """A file whose deletion has been committed but may not have happened yet."""

    name = models.CharField(max_length=200)

    def __str__(self) -> str:
        return self.name


class Worker(models.Model):
    REPORT_EVERY = timedelta(seconds=15)

    name = models.CharField(max_length=200, unique=True)
    seen_at = models.DateTimeField()

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def alive(self) -> bool:
        return timezone.now() - self.seen_at < 4 * self.REPORT_EVERY
