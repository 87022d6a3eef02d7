"""Recognises the numbered files into which a recorder splits a long day."""

import re
from pathlib import PurePath

# Recorders close a file just under the 2 GB or 4 GB that their file systems allow.
_SPLIT_SIZES = (range(1_950_000_000, 2**31 + 1), range(3_900_000_000, 2**32 + 1))


def natural_order(name: str) -> list[tuple[str, int]]:
    """Sorts `take` before `take-2` before `take-10`."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d*)", PurePath(name).stem.lower())[:-1]]


def numbered_next(previous: str, name: str) -> bool:
    before, after = natural_order(previous), natural_order(name)
    if not before or not after:
        return False
    if before == after[:-1]:  # ZOOM0003 goes on as ZOOM0003-0001.
        return after[-1][1] in (1, 2)
    return before[:-1] == after[:-1] and after[-1] == (before[-1][0], before[-1][1] + 1)


def surely_continues(previous: str, previous_size: int, name: str) -> bool:
    """Neighbouring numbers alone are no proof: the next file may be another patient's."""
    was_full = any(previous_size in sizes for sizes in _SPLIT_SIZES)
    says_so = re.search(r"parte?[ _-]?\d+$", PurePath(name).stem, re.IGNORECASE)
    return numbered_next(previous, name) and (was_full or bool(says_so))
