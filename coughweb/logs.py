import logging
import traceback
from typing import Any


class Discreet(logging.Formatter):
    """Says what kind of error happened and where, but not its message, which may quote a patient's data."""

    def format(self, record: logging.LogRecord) -> str:
        record.exc_text = None  # Another formatter may have left the full text here.
        return super().format(record)

    def formatException(self, ei: Any) -> str:
        kind, _error, frames = ei
        return "".join(["Traceback:\n", *traceback.format_tb(frames), getattr(kind, "__name__", "")])
