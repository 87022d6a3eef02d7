"""What the readers of each format hand on: sound at the file's own rate, lost time, and warnings."""

from collections.abc import Iterator
from dataclasses import dataclass

import av
import numpy as np

from analysis.errors import AudioError
from analysis.notices import Notice
from analysis.signal import Samples

PIECE_S = 5
_OFFSET_AND_SCALE = {"u8": (128, 2**7), "s16": (0, 2**15), "s32": (0, 2**31), "s64": (0, 2**63)}


@dataclass(frozen=True)
class Sound:
    channels: Samples  # channel, sample
    rate: int


@dataclass(frozen=True)
class Lost:
    seconds: float


Piece = Sound | Lost | Notice


class Collector:
    """Gathers a decoder's small frames into pieces of one length, whatever size the reads were."""

    def __init__(self) -> None:
        self._fifo = av.AudioFifo()
        self.samples_to_drop = 0

    def add(self, frames: list[av.AudioFrame]) -> Iterator[Sound]:
        for frame in frames:
            frame.pts = None  # The queue refuses timestamps that jump.
            try:
                self._fifo.write(frame)
            except ValueError:  # The rate or the channels changed.
                yield from self.flush()
                self._fifo.write(frame)
        if self.samples_to_drop and self._fifo.read(self.samples_to_drop):
            self.samples_to_drop = 0
        if self._fifo.samples:
            yield from self._whole_pieces()

    def flush(self) -> Iterator[Sound]:
        if self._fifo.samples:
            yield from self._whole_pieces()
            if rest := self._fifo.read():
                yield _sound(rest)
        self._fifo = av.AudioFifo()

    def _whole_pieces(self) -> Iterator[Sound]:
        if not 6_000 <= self._fifo.sample_rate <= 768_000:
            raise AudioError("bad_rate", rate=self._fifo.sample_rate)
        while frame := self._fifo.read(PIECE_S * self._fifo.sample_rate):
            yield _sound(frame)


def _sound(frame: av.AudioFrame) -> Sound:
    if frame.format.name == "fltp" and len(frame.planes) == 1:  # The usual case, without a copy.
        values = np.frombuffer(frame.planes[0], np.float32, frame.samples)[None]  # type: ignore[call-overload]
    else:
        values = frame.to_ndarray()
    channels = values if frame.format.is_planar else values.reshape(frame.samples, -1).T
    if integer := _OFFSET_AND_SCALE.get(frame.format.packed.name):
        offset, scale = integer
        return Sound((channels.astype(np.float32, order="C") - offset) / np.float32(scale), frame.sample_rate)
    if not -1e3 < channels.min() <= channels.max() < 1e3:  # Damage in a float file, which may be any bit pattern.
        channels = np.nan_to_num(channels).clip(-1, 1)
    return Sound(np.ascontiguousarray(channels, np.float32), frame.sample_rate)
