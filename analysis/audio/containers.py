"""Decodes every format but mp3 through FFmpeg's readers, and keeps the time that damage took away."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, pairwise
from typing import BinaryIO

import av
from av.container import InputContainer

from analysis.audio import wav
from analysis.audio.pieces import Collector, Lost, Piece
from analysis.errors import AudioError
from analysis.notices import Notice

# Browsers' timestamps jitter, so only a larger jump is lost sound.
JUMP_S = 0.25
READ_ERRORS_IN_A_ROW = 1000
STATES_ITS_LENGTH = {"aiff", "caf", "flac", "matroska", "mov", "w64", "wv"}


@contextmanager
def open_container(file: BinaryIO, name: str) -> Iterator[InputContainer]:
    # With the format named and no protocol allowed, FFmpeg can read nothing but this file object.
    options = {"protocol_whitelist": "none"}
    if name == "wav":
        options |= {"max_size": "262144", "ignore_length": str(int(wav.read_header(file).understated))}
    try:
        container = av.open(file, "r", format=name, container_options=options, metadata_errors="replace")
    except (av.FFmpegError, OSError) as error:
        raise AudioError("no_index" if name == "mov" else "bad_header") from error
    with container:
        if not container.streams.audio or container.streams.audio[0].codec_context is None:
            raise AudioError("no_index" if name == "mov" and not container.streams else "no_audio")
        yield container


def stated_seconds(container: InputContainer) -> float:
    stream = container.streams.audio[0]
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    return (container.duration or 0) / av.time_base


def packets(container: InputContainer) -> Iterator[av.Packet]:
    """Reads on past errors for as long as the container allows."""
    errors = 0
    while errors < READ_ERRORS_IN_A_ROW:
        try:
            for packet in container.demux(container.streams.audio[0]):
                if packet.size:
                    errors = 0
                    yield packet
        except (av.FFmpegError, IndexError):  # PyAV raises IndexError when damage invents a stream.
            errors += 1
        else:
            return


def read_container(file: BinaryIO, name: str) -> Iterator[Piece]:
    header = wav.read_header(file) if name == "wav" else None
    with open_container(file, name) as container:
        stream, collector = container.streams.audio[0], Collector()
        clock = _Clock(by_position=name == "aac")
        for packet, following in pairwise(chain(packets(container), [None])):
            assert packet is not None
            try:
                frames = stream.codec_context.decode(packet)
            except av.FFmpegError:
                continue
            if not frames:
                continue
            if lost_s := clock.advance(packet, following, sum(f.samples / f.sample_rate for f in frames)):
                yield from collector.flush()
                yield Lost(lost_s)
                if clock.by_position:
                    yield Notice("times_estimated")
            yield from collector.add(frames)
        yield from collector.flush()
        missing_s = stated_seconds(container) - clock.seconds if name in STATES_ITS_LENGTH else 0
    if header and header.understated:
        yield Notice("never_closed")
    if missing_s > 1 or (header and header.overstated):
        yield Notice("cut_short")


class _Clock:
    """Compares the sound decoded so far with where the container says that each packet belongs."""

    def __init__(self, *, by_position: bool) -> None:
        # Raw AAC has no timestamps, so the bytes that were passed over stand in for them.
        self.by_position = by_position
        self.seconds = 0.0
        self._origin: float | None = None
        self._bytes_decoded = self._next_byte = 0

    def advance(self, packet: av.Packet, following: av.Packet | None, decoded_s: float) -> float:
        """The seconds that were lost before this packet."""
        lost_s = self._passed_over(packet) if self.by_position else self._jump(packet, following)
        lost_s = lost_s if lost_s > JUMP_S else 0
        self.seconds += lost_s + decoded_s
        return lost_s

    def _passed_over(self, packet: av.Packet) -> float:
        if packet.pos is None:
            return 0
        passed = packet.pos - self._next_byte if self._bytes_decoded else 0
        lost_s = passed * self.seconds / max(1, self._bytes_decoded)
        self._next_byte, self._bytes_decoded = packet.pos + packet.size, self._bytes_decoded + passed + packet.size
        return lost_s

    def _jump(self, packet: av.Packet, following: av.Packet | None) -> float:
        if packet.pts is None or not packet.time_base:
            return 0
        tick_s = packet.time_base.numerator / packet.time_base.denominator
        if self._origin is None:
            self._origin = packet.pts * tick_s
        # One wild timestamp is itself damage: a jump is believed only if the next packet bears it out.
        if following is None or following.pts is None or following.pts < packet.pts:
            return 0
        return packet.pts * tick_s - self._origin - self.seconds
