"""Pairs up cough times."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from analysis.counts import epoch1_groups

TOLERANCE_S = 0.2


def pairs(reference: Sequence[float], found: Sequence[float]) -> list[tuple[int, int]]:
    """Indices into two sorted lists. Giving each time the earliest free partner makes the most pairs possible."""
    result, free = [], 0
    for index, time in enumerate(reference):
        free = max(free, bisect_left(found, time - 2 * TOLERANCE_S))
        while free < len(found) and time - found[free] > TOLERANCE_S:
            free += 1
        if free < len(found) and found[free] - time <= TOLERANCE_S:
            result.append((index, free))
            free += 1
    return result


def epoch_starts(starts: Sequence[float]) -> list[float]:
    return [starts[group.start] for group in epoch1_groups(starts)]


@dataclass(frozen=True)
class Sound:
    """Something that at least one listener marked."""

    times: dict[int, float]  # By listener.

    @property
    def time(self) -> float:
        return round(fmean(self.times.values()), 3)


def pooled(listeners: Sequence[Sequence[float]]) -> list[Sound]:
    sounds: list[Sound] = []
    for listener, starts in enumerate(listeners):
        partners = {mark: sound for sound, mark in pairs([sound.time for sound in sounds], starts)}
        for mark, start in enumerate(starts):
            if mark in partners:
                sounds[partners[mark]].times[listener] = start
            else:
                sounds.append(Sound({listener: start}))
        sounds.sort(key=lambda sound: sound.time)
    return sounds
