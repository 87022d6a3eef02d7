"""The counter's time against FFmpeg's decoding alone, and its memory on a short and a long file. Linux only."""

import argparse
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.common import COUGHWEB, Cost, cost_of, long_mp3

ROUNDS = 3


def analyze(path: Path, jobs: int) -> Cost:
    return cost_of([*COUGHWEB, "analyze", path, "--jobs", str(jobs), "--format", "json"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", type=Path)
    parser.add_argument("--no-memory", action="store_true", help="skip the 2-hour and 24-hour files")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = long_mp3(options.scenes, 4, Path(folder, "day.mp3"))
        decode: list[str | Path] = ["ffmpeg", "-v", "error", "-threads", "1", "-i", path, "-f", "null", "-"]
        rounds = [(cost_of(decode), analyze(path, 1), analyze(path, 2)) for _ in range(ROUNDS)]
        print(f"FFmpeg on 4 hours: {median(floor.cpu_s for floor, _, _ in rounds):.1f} s of CPU")
        print(f"--jobs 1: {median(one.cpu_s / floor.cpu_s for floor, one, _ in rounds):.2f} times its CPU time")
        print(f"--jobs 2: {median(two.wall_s / floor.wall_s for floor, _, two in rounds):.2f} times its wall time")
        print("Same coughs:", all(one.output == two.output for _, one, two in rounds))
        for hours in () if options.no_memory else (2, 24):
            cost = analyze(long_mp3(options.scenes, hours, path), 2)
            print(f"{hours} hours, --jobs 2: peak {cost.peak_mb:.0f} MB, {cost.cpu_s:.0f} s of CPU")


if __name__ == "__main__":
    main()
