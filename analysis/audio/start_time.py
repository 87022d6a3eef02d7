"""Suggests when a recording began, from its tags or its name. A person always confirms it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from enum import StrEnum
from typing import BinaryIO

from analysis.audio.containers import open_container
from analysis.audio.formats import identify

# Recorders whose clock was never set start from a New Year's Day, or from a year before they were made.
EARLIEST_YEAR = 2012
_AUDIOMOTH = re.compile(r"Recorded at (\d\d:\d\d:\d\d \d\d/\d\d/\d{4}) \(UTC(?:([+-])(\d{1,2})(?::(\d\d))?)?\)")
_LONG_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)"
    r"(?:[-_ T]| at | a las )?(\d\d)[-_.:h]?(\d\d)(?:[-_.:m]?(\d\d))?(?!\d)"
)
_SHORT_NAME = re.compile(r"(?<!\d)(\d\d)(\d\d)(\d\d)[_-](\d\d)(\d\d)(\d\d)?(?!\d)")


class Doubt(StrEnum):
    MISSING = "missing"
    UNSET_CLOCK = "unset_clock"
    FUTURE = "future"
    MAY_BE_COUNTER = "may_be_counter"
    MAY_BE_END = "may_be_end"
    DISAGREEMENT = "disagreement"


@dataclass(frozen=True)
class Suggestion:
    time: datetime | None
    source: str = ""  # "tag" or "name"
    doubt: Doubt | None = None


def read_tags(file: BinaryIO) -> dict[str, str]:
    with open_container(file, identify(file)) as container:
        tags = {**container.streams.audio[0].metadata, **container.metadata}
    wanted = ("title", "comment", "date", "creation_time")
    return {key.lower(): value[:200].replace("\0", "") for key, value in tags.items() if key.lower() in wanted}


def suggest_start(name: str, tags: dict[str, str], *, zone: tzinfo, now: datetime) -> Suggestion:
    """Times without an offset are read in `zone`."""
    found = [*_from_recorder_tags(tags, zone), *_from_name(name, tags, zone), *_from_other_tags(tags, zone)]
    if not found or not (time := found[0].time):
        return Suggestion(None, doubt=Doubt.MISSING)
    best = found[0]
    if time.year < EARLIEST_YEAR or (time.month == 1 and time.day == 1 and now - time > timedelta(days=180)):
        return Suggestion(time, best.source, Doubt.UNSET_CLOCK)
    if time > now:
        return Suggestion(time, best.source, Doubt.FUTURE)
    # A stated offset settles the matter: AudioMoth's names are often in UTC.
    rivals = [other.time for other in found[1:] if other.time and not other.doubt and time.tzinfo is zone]
    if any(abs(rival - time) > timedelta(minutes=2) for rival in rivals):
        return Suggestion(time, best.source, Doubt.DISAGREEMENT)
    return best


def _from_recorder_tags(tags: dict[str, str], zone: tzinfo) -> Iterator[Suggestion]:
    if found := _AUDIOMOTH.search(tags.get("comment", "")):
        text, sign, hours, minutes = found.groups()
        offset = timedelta(hours=int(hours or 0), minutes=int(minutes or 0)) * (-1 if sign == "-" else 1)
        with suppress(ValueError):
            yield Suggestion(datetime.strptime(text, "%H:%M:%S %d/%m/%Y").replace(tzinfo=timezone(offset)), "tag")
    # FFmpeg reports a Broadcast WAV's date and time under these two names.
    if len(tags.get("creation_time", "")) == 8:
        for time in _times(_LONG_NAME, f"{tags.get('date', '').replace(':', '-')} {tags['creation_time']}", zone):
            yield Suggestion(time, "tag")


def _from_name(name: str, tags: dict[str, str], zone: tzinfo) -> Iterator[Suggestion]:
    for time in _times(_LONG_NAME, name, zone):
        yield Suggestion(time, "name")
    for time in _times(_SHORT_NAME, name, zone):
        # Sony repeats the name in the title. Olympus names look the same but end in a counter.
        certain = time.second or time in _times(_SHORT_NAME, tags.get("title", ""), zone)
        yield Suggestion(time, "name", None if certain else Doubt.MAY_BE_COUNTER)


def _from_other_tags(tags: dict[str, str], zone: tzinfo) -> Iterator[Suggestion]:
    for pattern, doubt in ((_LONG_NAME, None), (_SHORT_NAME, Doubt.MAY_BE_COUNTER)):
        for time in _times(pattern, tags.get("title", ""), zone):
            yield Suggestion(time, "tag", doubt)
    for time in _times(_LONG_NAME, re.sub(r"\.\d+Z?$", "", tags.get("creation_time", "")), UTC):
        yield Suggestion(time, "tag", Doubt.MAY_BE_END)


def _times(pattern: re.Pattern[str], text: str, zone: tzinfo) -> Iterator[datetime]:
    if found := pattern.search(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in found.groups())
        with suppress(ValueError):
            yield datetime(year if year > 99 else 2000 + year, month, day, hour, minute, second, tzinfo=zone)
