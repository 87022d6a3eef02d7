import io
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.audio.numbering import natural_order, numbered_next, surely_continues
from analysis.audio.start_time import read_tags, suggest_start
from tests.support.sounds import encoded, room

LIMA, NOW = ZoneInfo("America/Lima"), datetime(2026, 6, 1, tzinfo=UTC)
MORNING = datetime(2026, 3, 4, 9, 15, tzinfo=LIMA)


@pytest.mark.parametrize(
    ("name", "tags", "time", "doubt"),
    [
        ("1001.MP3", {}, None, "missing"),
        ("20260304_091500.WAV", {}, MORNING, None),
        ("Recording 2026-03-04 09.15.00.m4a", {}, MORNING, None),
        ("260304_0915.mp3", {"title": "260304_0915"}, MORNING, None),
        ("260304_0915.MP3", {}, MORNING, "may_be_counter"),
        ("260304_0087.MP3", {}, None, "missing"),
        ("20260304_141500.WAV", {"comment": "Recorded at 14:15:00 04/03/2026 (UTC) by AudioMoth"}, MORNING, None),
        ("a.WAV", {"comment": "Recorded at 19:45:00 04/03/2026 (UTC+5:30) by AudioMoth"}, MORNING, None),
        ("voice.m4a", {"creation_time": "2026-03-04T14:15:00.000000Z"}, MORNING, "may_be_end"),
        ("20260101_000000.wav", {"date": "2026-03-04", "creation_time": "09:15:00"}, MORNING, "disagreement"),
        (
            "ZOOM1.WAV",
            {"date": "2010-01-01", "creation_time": "00:00:00"},
            datetime(2010, 1, 1, tzinfo=LIMA),
            "unset_clock",
        ),
        ("20270304_091500.wav", {}, MORNING.replace(year=2027), "future"),
    ],
)
def test_each_recorder_s_habit(name, tags, time, doubt):
    found = suggest_start(name, tags, zone=LIMA, now=NOW)
    assert (found.time, found.doubt) == (time, doubt)


def test_a_broadcast_wav_gives_its_local_time():
    tags = {"origination_date": "2026-03-04", "origination_time": "09:15:00"}
    wav = encoded(room(1, ()), options={"write_bext": "1"}, tags=tags)
    found = suggest_start("ZOOM0001.WAV", read_tags(io.BytesIO(wav)), zone=LIMA, now=NOW)
    assert (found.time, found.doubt) == (MORNING, None)


@settings(derandomize=True)
@given(
    st.text("0123456789_-.: T", max_size=30),
    st.dictionaries(st.sampled_from(["title", "date", "creation_time"]), st.text("0123456789-:TZ.")),
)
def test_no_name_gives_a_confident_time_in_the_future(name, tags):
    found = suggest_start(name, tags, zone=LIMA, now=NOW)
    assert found.doubt or found.time <= NOW


def test_numbered_files_are_joined_only_on_evidence():
    assert sorted(["a-10.wav", "a.wav", "a-2.wav"], key=natural_order) == ["a.wav", "a-2.wav", "a-10.wav"]
    assert numbered_next("1001.MP3", "1002.MP3")
    assert not surely_continues("1001.MP3", 691_000_000, "1002.MP3")
    assert surely_continues("ZOOM0003.WAV", 2_147_000_000, "ZOOM0003-0001.WAV")
    assert surely_continues("day part1.mp3", 1000, "day part2.mp3")
