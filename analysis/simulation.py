"""Simulated hourly counts, for the demo and for studying the response rules."""

import math
from collections.abc import Iterable

from numpy.random import Generator

from analysis.rate_ratio import Hour

# With the scatter of hours, this gives the log ratio of two days an SD near the 0.77 seen in TB patients.
DAY_SD = 0.5
HOUR_SHAPE = 1.2


def simulated_day(
    rng: Generator, day: int, rate: float, *, hours: Iterable[int] = range(24), day_sd: float = DAY_SD
) -> list[Hour]:
    """Over-dispersed counts that are twice as high at 13:00 as at 01:00."""
    rate *= math.exp(rng.normal(0, day_sd))
    means = {hour: rate * (1 + math.cos((hour - 13) * math.pi / 12) / 3) for hour in hours}
    return [
        Hour(day, hour, 1, int(rng.poisson(rng.gamma(HOUR_SHAPE, mean / HOUR_SHAPE)))) for hour, mean in means.items()
    ]
