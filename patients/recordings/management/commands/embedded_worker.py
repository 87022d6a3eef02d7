import _thread
import logging
import os
import signal
import sys
import threading
import time
from argparse import ArgumentParser
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand
from django.db import DatabaseError, connection
from filelock import FileLock

from patients.recordings import jobs, presence
from patients.recordings.models import QUEUES
from patients.recordings.sweep import sweep

POLL_S, SWEEP_S = 0.5, 15

log = logging.getLogger(__name__)


class Command(BaseCommand):
    help = "Started by `serve`; not meant to be run by hand."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("queue", choices=QUEUES)

    def handle(self, *, queue: str, **options: Any) -> None:
        # The server says when to stop, by closing this process's input; Ctrl-C would otherwise arrive twice.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, _stop)
        threading.Thread(target=_stop_with_the_server, daemon=True).start()
        if hasattr(os, "nice"):
            os.nice(5)  # Pages stay quick on a small computer.
        with FileLock(settings.DATA_DIR / f"worker-{queue}.lock"):
            # This is the queue's only worker, so whatever is marked as running was interrupted.
            jobs.requeue_silent(timedelta(0), queue)
            presence.keep_reporting(f"embedded-{queue}")
            _work(queue)


def _work(queue: str) -> None:
    next_sweep = 0.0
    while True:
        try:
            if queue == "short" and time.monotonic() > next_sweep:
                next_sweep = time.monotonic() + SWEEP_S
                sweep()
            if not jobs.run_next(queue):
                time.sleep(POLL_S)
        except DatabaseError as error:
            log.warning("The worker cannot use the database (%s) and will try again.", type(error).__name__)
            connection.close()
            time.sleep(5)


def _stop(*args: Any) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.exit()


def _stop_with_the_server() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    _thread.interrupt_main(signal.SIGTERM)
