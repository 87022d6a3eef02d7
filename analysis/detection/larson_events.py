"""The two event detectors of Larson and others (2012). Events are spans in seconds."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from analysis import spans
from analysis.signal import RATE, Samples, frames, runs
from analysis.spans import Span

POINTS_A_SECOND = 200
ENVELOPE_POINTS = 10  # 0.05 s
FLOOR_WINDOW_POINTS = 20 * POINTS_A_SECOND
VALIDATION_POINTS = POINTS_A_SECOND // 8
DETECTION_RATIO, ONSET_RATIO = 10 ** (9 / 10), 10 ** (6 / 10)
MERGE_GAP_S = 0.1
# The paper gives neither of these. K lifts the tenth percentile to about the median of a quiet background.
K = 2.0
ENERGY_THRESHOLD = 10 ** (-35 / 10)


def envelope(samples: Samples) -> Samples:
    hop = RATE // POINTS_A_SECOND
    power = np.square(frames(samples - samples.mean(), length=hop, hop=hop)).mean(axis=1, dtype=np.float64)
    smooth: Samples = np.maximum(uniform_filter1d(power, ENVELOPE_POINTS), 1e-12).astype(np.float32)
    return smooth


def noise_floor(power: Samples) -> Samples:
    """The tenth percentile of windows that overlap by three quarters, interpolated."""
    centres, half = np.arange(0, len(power), FLOOR_WINDOW_POINTS // 4), FLOOR_WINDOW_POINTS // 2
    percentiles = [np.percentile(power[max(0, centre - half) : centre + half], 10) for centre in centres]
    return (K * np.interp(np.arange(len(power)), centres, percentiles)).astype(np.float32)


def rapid_onset_events(samples: Samples) -> list[Span]:
    power = envelope(samples)
    floor, events = noise_floor(power), []
    for start, end in runs(power > DETECTION_RATIO * floor):
        while start and floor[start] < power[start] > power[start - 1]:
            start -= 1
        while end < len(power) and floor[end] < power[end] < power[end - 1]:
            end += 1
        before = power[max(0, start - VALIDATION_POINTS) : start + 1]
        if np.median(power[start : start + VALIDATION_POINTS]) >= ONSET_RATIO * np.median(before):
            events.append((start / POINTS_A_SECOND, end / POINTS_A_SECOND))
    # Events that only touch stay apart: they are the coughs of a peal.
    return spans.merged(events, gap=-1.5 / POINTS_A_SECOND)


def energy_events(samples: Samples) -> list[Span]:
    loud = runs(envelope(samples) > ENERGY_THRESHOLD)
    return spans.merged(((start / POINTS_A_SECOND, end / POINTS_A_SECOND) for start, end in loud), gap=MERGE_GAP_S)
