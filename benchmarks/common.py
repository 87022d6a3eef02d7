"""What the benchmarks share."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path

COUGHWEB = [sys.executable, "-m", "coughweb"]
SCENE_MINUTES = 15


def long_mp3(scenes: Path, hours: float, path: Path, *, first: int = 0) -> Path:
    """The scenes over and over. They are busier than a real day, so costs are not flattered."""
    names = islice(cycle(sorted(scenes.glob("*.mp3"))), first, first + round(hours * 60 / SCENE_MINUTES))
    listing = "".join(f"file 'file:{name.resolve()}'\n" for name in names)
    reading = ["-f", "concat", "-safe", "0", "-protocol_whitelist", "file,pipe", "-i", "pipe:"]
    subprocess.run(["ffmpeg", "-v", "error", "-y", *reading, "-c", "copy", path], input=listing.encode(), check=True)
    return path


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float
    output: bytes


def cost_of(command: Sequence[str | Path]) -> Cost:
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command[0]} failed")
    return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output)
