import pytest

from analysis.rate_ratio import Hour, rate_interval
from analysis.response import Rules, judge
from benchmarks.response_calibration import coverage


def day(number, rate, hours=range(24), **more):
    return [Hour(number, hour, 1, rate, **more) for hour in hours]


def course(rates):
    return judge([hour for number, rate in rates.items() for hour in day(number, rate)])


@pytest.mark.parametrize(
    ("rates", "status"),
    [
        ({0: 10, 14: 5}, "responding"),
        ({0: 10, 14: 0}, "responding"),
        ({0: 1.5, 14: 0.9}, "responding"),
        ({0: 10, 14: 6}, "slow"),
        ({0: 10, 14: 10}, "not_responding"),
        ({0: 10, 14: 7, 21: 7}, "not_responding"),
        ({0: 10, 14: 7, 19: 7}, "slow"),
        ({0: 10, 14: 7, 44: 2}, "responding"),
        ({0: 10, 14: 3, 30: 7}, "slow"),
        ({0: 10, 30: 7}, "not_responding"),
        ({0: 0.5, 14: 0.1}, "low_baseline"),
        ({0: 0, 14: 0}, "low_baseline"),
        ({0: 10}, "insufficient"),
        ({0: 10, 7: 1}, "insufficient"),
        ({2: 10, 14: 1}, "insufficient"),
    ],
)
def test_status(rates, status):
    assert course(rates).latest.status == status


def test_what_is_missing_is_named():
    assert judge(day(14, 5)).latest.missing == ("baseline",)
    assert judge(day(0, 5) + day(14, 0, range(3))).latest.missing == ("follow_up",)
    assert judge(day(0, 5, range(12)) + day(14, 5, range(9, 24))).latest.missing == ("matching_hours",)


def test_a_night_recording_is_compared_with_the_baseline_s_night():
    found = judge(day(0, 2, range(8)) + day(0, 20, range(8, 24)) + day(14, 2, range(8))).latest
    assert (found.comparison.ratio, found.status) == (1, "not_responding")


def test_unrecorded_hours_never_look_like_recovery():
    empty = [Hour(21, hour, 0, 0) for hour in range(24)]
    assert judge(day(0, 10) + day(14, 12) + empty + day(30, 0, range(2))).latest.status == "not_responding"


def test_daily_totals_are_compared_and_said_to_be_unmatched():
    found = judge([Hour(0, None, 20, 200), Hour(14, None, 10, 30)]).latest.comparison
    assert (found.ratio, found.matched) == (pytest.approx(0.3), False)


def test_the_interval_narrows_with_days_and_widens_with_scatter():
    def width(hours):
        found = judge(hours).latest.comparison
        assert found.low < found.ratio < found.high
        return found.high / found.low

    bursts = [Hour(0, hour, 1, 240 * (hour == 9)) for hour in range(24)]
    three = [hour for number in (-1, 0, 1, 13, 14, 15) for hour in day(number, 10)]
    assert width(three) < width(day(0, 10) + day(14, 10)) < width(bursts + day(14, 10))
    assert rate_interval(day(0, 0))[0] == 0 < rate_interval(day(0, 0))[1]


def test_a_rise_needs_two_days_and_ends_when_cough_falls():
    assert course({0: 20, 14: 2, 40: 15}).rise is None
    assert course({0: 20, 14: 2, 40: 15, 50: 15}).rise.window == (40, 50)
    assert course({0: 20, 14: 2, 40: 15, 50: 15, 60: 2}).rise is None
    assert course({0: 0.3, 14: 12, 15: 12}).rise.from_day == 0


def test_false_alarms_that_could_explain_a_result_are_flagged():
    assert judge(day(0, 4, false_alarms=2) + day(14, 2.5, false_alarms=2)).latest.false_alarms_matter
    assert not judge(day(0, 40, false_alarms=2) + day(14, 35, false_alarms=2)).latest.false_alarms_matter


def test_a_clinic_s_own_rules():
    assert (
        judge(day(0, 10) + day(7, 6), Rules(follow_up_days=(5, 9), responding_ratio=0.7)).latest.status == "responding"
    )


def test_the_interval_is_calibrated_on_real_days(shared):
    pairs, held = coverage(shared / "tables" / "navarra-hourly-coughs.csv")
    assert pairs == 388
    assert 0.85 <= held <= 0.95
