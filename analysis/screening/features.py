"""Botha's two descriptions of a frame of cough: log spectral energies, and MFCC."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy.fft import dct, rfft

from analysis.screening.takes import FULL_RATE, Take
from analysis.signal import Samples, frames

FRAME_LENGTHS = (1024, 2048)
MOST_FRAMES = 300


@dataclass(frozen=True)
class Recipe:
    frame: int
    filters: int
    coefficients: int = 0  # Of MFCC; 0 for log spectral energies.

    def band(self, column: int) -> tuple[int, int] | None:
        """The edges in Hz of a log spectral column; None for the last, which is the frame's energy."""
        step = FULL_RATE / 2 / (self.filters + 1)
        return (round(column * step), round((column + 2) * step)) if column < self.filters else None


LOG_SPECTRAL = tuple(Recipe(*values) for values in product(FRAME_LENGTHS, (40, 80, 140)))
MFCC = tuple(Recipe(frame, *sizes) for frame in FRAME_LENGTHS for sizes in ((26, 13), (40, 13), (40, 26)))


def describe(takes: Sequence[Take], recipes: Iterable[Recipe] = LOG_SPECTRAL + MFCC) -> dict[Recipe, Samples]:
    """A row for each frame of one person's coughs. Empty if there is no cough."""
    takes = [take for take in takes if take.cough_samples]
    if not takes:
        return {}
    return {recipe: thinned(np.vstack([_rows(take, recipe) for take in takes]), MOST_FRAMES) for recipe in recipes}


def thinned(rows: Samples, most: int) -> Samples:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


def _rows(take: Take, recipe: Recipe) -> Samples:
    power = np.vstack([_power(cough, recipe.frame) for cough in take.cough_samples])
    if recipe.coefficients:
        # The mean is that of the whole take. Taken from the coughs alone, it would cancel their spectrum too.
        rows = _cepstra(power, recipe) - _cepstra(_power(take.samples, recipe.frame), recipe).mean(axis=0)
    else:
        rows = np.log(power) @ _linear_filters(recipe)
    return np.column_stack([rows, np.log(power.sum(axis=1))]).astype(np.float32)


def _power(samples: Samples, frame: int) -> np.ndarray:
    """Of frames that do not overlap, after scaling the sound to unit variance."""
    rows = frames((samples - samples.mean()) / (samples.std() + 1e-12), length=frame, hop=frame)
    power: np.ndarray = np.abs(rfft(rows * np.hamming(frame))) ** 2 / frame + 1e-10
    return power


@cache
def _linear_filters(recipe: Recipe) -> np.ndarray:
    position = np.linspace(0, recipe.filters + 1, recipe.frame // 2 + 1)
    triangles = np.maximum(0, 1 - np.abs(position[:, None] - np.arange(1, recipe.filters + 1)))
    return np.asarray(triangles / triangles.sum(axis=0))


@cache
def _mel_filters(recipe: Recipe) -> np.ndarray:
    import librosa  # Slow to import.

    return np.asarray(librosa.filters.mel(sr=FULL_RATE, n_fft=recipe.frame, n_mels=recipe.filters, htk=True).T)


def _cepstra(power: np.ndarray, recipe: Recipe) -> np.ndarray:
    return np.asarray(dct(np.log(power @ _mel_filters(recipe)), norm="ortho")[:, 1 : recipe.coefficients + 1])
