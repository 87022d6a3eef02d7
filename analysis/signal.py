"""The sample format that every part of the analysis shares."""

import numpy as np
from numpy.typing import NDArray

RATE = 16_000

Samples = NDArray[np.float32]


def frames(samples: Samples, *, length: int, hop: int) -> Samples:
    """A read-only view with one row for each whole frame."""
    if len(samples) < length:
        return np.zeros((0, length), np.float32)
    return np.lib.stride_tricks.sliding_window_view(samples, length)[::hop]


def runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and stop index of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def db_to_gain(decibels: float) -> float:
    return float(10 ** (decibels / 20))
