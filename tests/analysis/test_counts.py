from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import spans
from analysis.counts import Counts, Tally
from analysis.tbscore import FINDINGS, tbscore


def test_the_four_units():
    counts = Tally([(0.9, 1.3), (1.5, 1.9), (3.6, 3.9), (10, 10.4), (12, 12.2)]).over([(0, 1800)])
    assert counts == Counts(1800, coughs=5, epochs1=4, epochs2=2, cough_seconds=5)
    assert counts.per_hour() == 10


def test_time_that_was_not_heard_has_no_rate_and_no_row():
    tally, began = Tally([(10, 10.4), (5000, 5000.4)]), datetime(2026, 3, 4, 9, tzinfo=UTC)
    assert tally.over([]).per_hour() is None
    hours = tally.by_clock_hour([(0, 3600), (7200, 9000)], began, UTC)
    assert [(start.hour, counts.coughs, counts.usable_s) for start, counts in hours] == [(9, 1, 3600), (11, 0, 1800)]


def test_hours_follow_a_clock_that_is_half_an_hour_off_utc():
    india = ZoneInfo("Asia/Kolkata")
    hours = Tally([]).by_clock_hour([(0, 3600)], datetime(2026, 3, 4, 9, tzinfo=UTC), india)
    assert [(f"{start.astimezone(india):%H:%M}", c.usable_s) for start, c in hours] == [
        ("14:00", 1800),
        ("15:00", 1800),
    ]


SPANS = st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40))).map(lambda found: spans.merged(map(sorted, found)))


@settings(derandomize=True)
@given(SPANS, SPANS)
def test_span_arithmetic_agrees_with_sets(first, second):
    def points(found):
        return {point for point in range(41) if spans.holds(found, point)}

    assert points(spans.without(first, second)) == points(first) - points(second)
    assert spans.total(first) == len(points(first))


def test_tbscore_limits_and_gaps():
    well = dict.fromkeys(FINDINGS, False) | {"heart_rate": 90, "temperature_c": 37.0, "bmi": 18, "muac_mm": 220}
    worst = dict.fromkeys(FINDINGS, True) | {"heart_rate": 91, "temperature_c": 37.1, "bmi": 15.9, "muac_mm": 199}
    assert (tbscore(well).points, tbscore(well).severity_class) == (0, "I")
    assert (tbscore(worst).points, tbscore(worst).severity_class) == (13, "III")
    assert tbscore(well | {"bmi": 16, "muac_mm": 200}).points == 2
    partial = tbscore(well | {"bmi": None, "cough": True})
    assert (partial.points, partial.least, partial.most, partial.missing) == (None, 1, 3, ("bmi",))
