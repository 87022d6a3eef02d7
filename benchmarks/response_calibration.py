"""How often the 90% interval holds 1 on real days two weeks apart, and how often each status appears in simulation."""

import argparse
import csv
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from analysis.rate_ratio import Hour, compare
from analysis.response import Status, judge
from analysis.simulation import simulated_day

PATIENTS = 2000
BASELINE_RATE = 10


def real_pairs(table: Path, *, days: int = 1) -> Iterator[tuple[list[Hour], list[Hour]]]:
    """Windows 14 days apart in which every day has 12 recorded hours, with 24 coughs between them."""
    recorded: defaultdict[tuple[str, int], list[Hour]] = defaultdict(list)
    with table.open() as file:
        for row in csv.DictReader(file):
            hour = Hour(int(row["day"]), int(row["hour"]), float(row["recorded_hours"]), int(row["coughs"]))
            recorded[row["person"], hour.day].append(hour)
    full = {key: hours for key, hours in recorded.items() if sum(hour.recorded_hours for hour in hours) >= 12}
    for person, day in full:
        if all((person, day + gap + extra) in full for gap in (0, 14) for extra in range(days)):
            before, after = ([h for extra in range(days) for h in full[person, day + gap + extra]] for gap in (0, 14))
            if sum(hour.coughs for hour in before + after) >= 24:
                yield before, after


def coverage(table: Path, *, days: int = 1) -> tuple[int, float]:
    comparisons = [compare(before, after, least_hours=4) for before, after in real_pairs(table, days=days)]
    return len(comparisons), sum(bool(c and c.low <= 1 <= c.high) for c in comparisons) / len(comparisons)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="navarra-hourly-coughs.csv")
    table, rng = parser.parse_args().table, np.random.default_rng(1)
    for days in (1, 3):
        print("{} day(s) a window: {} real pairs, interval holds 1 in {:.1%}".format(days, *coverage(table, days=days)))
    print("| True ratio | Days a window | Responding | Slow | Not responding | Interval holds the truth |")
    for ratio in (0.3, 0.5, 1, 1.5):
        for days in (1, 3):
            statuses, held = Counter[Status](), 0
            for _ in range(PATIENTS):
                plan = [(-n, 1.0) for n in range(days)] + [(14 + n, ratio) for n in range(days)]
                visit = judge([h for day, share in plan for h in simulated_day(rng, day, share * BASELINE_RATE)]).latest
                statuses[visit.status] += 1
                held += bool(visit.comparison and visit.comparison.low <= ratio <= visit.comparison.high)
            shares = [statuses[s] for s in (Status.RESPONDING, Status.SLOW, Status.NOT_RESPONDING)] + [held]
            print(f"| {ratio} | {days} | " + " | ".join(f"{count / PATIENTS:.0%}" for count in shares) + " |")


if __name__ == "__main__":
    main()
