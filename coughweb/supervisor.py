"""Keeps the embedded workers alive for as long as the server runs."""

import logging
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

RESTART_PAUSE_S, GRACE_S = 2, 10

log = logging.getLogger(__name__)


@contextmanager
def supervised_workers(queues: Sequence[str]) -> Iterator[None]:
    stopping = threading.Event()
    threads = [threading.Thread(target=_supervise, args=(queue, stopping)) for queue in queues]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        for thread in threads:
            thread.join()


def _supervise(queue: str, stopping: threading.Event) -> None:
    while not stopping.is_set():
        # The worker stops when its input closes, which happens even if the server is killed outright.
        # -P keeps a folder named `analysis` or `patients` in the working directory from being imported.
        command = [sys.executable, "-P", "-m", "coughweb", "embedded_worker", queue]
        with subprocess.Popen(command, stdin=subprocess.PIPE) as worker:
            while worker.poll() is None and not stopping.wait(0.2):
                pass
            try:
                worker.communicate(timeout=GRACE_S)
            except subprocess.TimeoutExpired:
                worker.kill()
        if not stopping.wait(RESTART_PAUSE_S):
            log.warning("The %s worker stopped with code %s and is being restarted.", queue, worker.returncode)
