"""Checks a WAV header against the file, since a recorder that loses power never corrects it."""

import os
import re
from dataclasses import dataclass
from typing import BinaryIO

_CHUNK_NAME = re.compile(rb"[A-Za-z_][A-Za-z0-9_ ]{3}")
_MOST_CHUNKS = 64


@dataclass(frozen=True)
class WavHeader:
    bytes_per_second: int  # 0 unless the samples are uncompressed.
    understated: bool
    overstated: bool


def read_header(file: BinaryIO) -> WavHeader:
    """Leaves the file at its start."""
    size, at, bytes_per_second = file.seek(0, os.SEEK_END), 12, 0
    understated = overstated = False
    plain = _bytes_at(file, 0, 4) == b"RIFF"
    for _ in range(_MOST_CHUNKS):
        name, length = _chunk_at(file, at)
        end = at + 8 + length + length % 2
        if name == b"fmt " and _number_at(file, at + 8, 2) in (1, 3, 0xFFFE):
            bytes_per_second = _number_at(file, at + 12, 4) * _number_at(file, at + 20, 2)
        elif name == b"data":
            next_name, next_length = _chunk_at(file, end)
            tags_follow = next_name.startswith((b"ID3", b"TAG")) or (
                bool(_CHUNK_NAME.fullmatch(next_name)) and end + 8 + next_length <= size
            )
            understated = plain and size - end > 8 and not tags_follow
            overstated = plain and length != 0xFFFFFFFF and end > size + 1
            break
        at = end
    file.seek(0)
    return WavHeader(bytes_per_second, understated, overstated)


def _bytes_at(file: BinaryIO, at: int, length: int) -> bytes:
    file.seek(at)
    return file.read(length)


def _number_at(file: BinaryIO, at: int, length: int) -> int:
    return int.from_bytes(_bytes_at(file, at, length), "little")


def _chunk_at(file: BinaryIO, at: int) -> tuple[bytes, int]:
    return _bytes_at(file, at, 4), _number_at(file, at + 4, 4)
