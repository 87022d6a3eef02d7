"""Arithmetic on stretches of time. A span holds its start and not its end."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

Span = tuple[float, float]


def merged(spans: Iterable[Span], *, gap: float = 0) -> list[Span]:
    """Sorted and disjoint, as the other functions here return and expect."""
    result: list[Span] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1] + gap:
            result[-1] = (result[-1][0], max(result[-1][1], end))
        elif end > start:
            result.append((start, end))
    return result


def without(spans: Sequence[Span], holes: Iterable[Span]) -> list[Span]:
    holes, result = merged(holes), []
    for start, end in spans:
        for index in range(bisect_right(holes, start, key=lambda hole: hole[1]), len(holes)):
            hole_start, hole_end = holes[index]
            if hole_start >= end:
                break
            if hole_start > start:
                result.append((start, hole_start))
            start = hole_end
        if start < end:
            result.append((start, end))
    return result


def within(spans: Sequence[Span], bounds: Span) -> list[Span]:
    return [
        (max(start, bounds[0]), min(end, bounds[1])) for start, end in spans if end > bounds[0] and start < bounds[1]
    ]


def holds(spans: Sequence[Span], time: float) -> bool:
    index = bisect_right(spans, time, key=lambda span: span[0])
    return index > 0 and time < spans[index - 1][1]


def total(spans: Iterable[Span]) -> float:
    return sum(end - start for start, end in spans)
