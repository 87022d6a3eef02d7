"""A recording of prompted coughs, kept at full bandwidth."""

import os
from dataclasses import dataclass

import numpy as np
import soxr
from scipy.signal import welch

from analysis.audio.decode import Decoder, open_file
from analysis.detection.base import Detector
from analysis.errors import AudioError
from analysis.signal import RATE, Samples, frames, runs
from analysis.spans import Span, merged

FULL_RATE = 48_000
LONGEST_TAKE_S = 180
SHORTEST_COUGH_S = 0.1
# A codec or a low sample rate leaves nothing at all above its limit, far below any real spectrum.
EMPTY_BELOW_DB = 75


@dataclass(frozen=True)
class Take:
    samples: Samples
    coughs: list[Span]

    @property
    def cough_samples(self) -> list[Samples]:
        cut = (self.samples[round(start * FULL_RATE) : round(end * FULL_RATE)] for start, end in self.coughs)
        return [samples for samples in cut if len(samples) >= 0.9 * SHORTEST_COUGH_S * FULL_RATE and samples.any()]

    @property
    def bandwidth_hz(self) -> int:
        if not (coughs := self.cough_samples):
            return 0
        hz, power = welch(np.concatenate(coughs), FULL_RATE, "blackmanharris", 512, average="median")
        return int(round(hz[power >= power.max() * 10 ** (-EMPTY_BELOW_DB / 10)].max(), -2))


def read_full_band(path: str | os.PathLike[str]) -> Samples:
    blocks, length = [], 0
    with open_file(path) as file:
        for block in Decoder([("", file)], rate=FULL_RATE):
            blocks.append(block[0])
            if (length := length + block.shape[1]) > (LONGEST_TAKE_S + 1) * FULL_RATE:
                raise AudioError("take_too_long", minutes=LONGEST_TAKE_S // 60)
    return np.concatenate(blocks)


def narrowed(samples: Samples) -> Samples:
    narrow: Samples = soxr.resample(samples, FULL_RATE, RATE)
    return narrow


def find_coughs(samples: Samples, detector: Detector) -> list[Span]:
    # Padded, because people cough the moment that recording starts.
    narrow, seconds = np.pad(narrowed(samples), RATE), len(samples) / FULL_RATE
    found = (cough for cough in detector.detect(narrow, slice(0, len(narrow))) if cough.counted)
    spans = ((round(max(0, cough.start - 1), 3), round(min(seconds, cough.end - 1), 3)) for cough in found)
    return [(start, end) for start, end in spans if end - start >= SHORTEST_COUGH_S]


def loud_parts(samples: Samples) -> list[Span]:
    """Everything within 20 dB of the loudest sound."""
    hop = FULL_RATE // 50
    power = frames(samples, length=hop, hop=hop).var(axis=1)
    loud = runs(power > max(1e-10, power.max(initial=0) / 100))
    spans = merged(((start / 50, end / 50) for start, end in loud), gap=0.05)
    return [(start, end) for start, end in spans if end - start >= SHORTEST_COUGH_S]
