"""Rows of hourly cough counts, as `coughweb response` and the import page both read them."""

from collections import defaultdict
from collections.abc import Hashable

from analysis.errors import Problem
from analysis.notices import gettext_noop
from analysis.rate_ratio import Hour
from analysis.tables import cells
from analysis.tables.table import Row

PATIENT_HEADINGS = ("code", "study code", "patient code", "patient id", "paciente", "código", "código de estudio")
COLUMNS = {
    "patient": PATIENT_HEADINGS,
    "day": ("treatment day", "día", "día de tratamiento"),
    "hour": ("hora",),
    "recorded_hours": ("usable hours", "horas grabadas"),
    "coughs": ("toses",),
}
MOST_COUGHS_AN_HOUR = 10_000
FURTHEST_DAY = 3650


def treatment_day(row: Row) -> int:
    if abs(day := cells.whole_number(row["day"])) > FURTHEST_DAY:
        raise Problem(gettext_noop("Day %(day)s is more than ten years from the start of treatment."), day=day)
    return day


def read_hour(row: Row, day: int) -> Hour:
    hour = None if cells.is_blank(row["hour"]) else cells.hour_of_day(row["hour"])
    if cells.is_blank(row["recorded_hours"]):
        raise Problem(gettext_noop("recorded_hours is blank. Write 0 for time that was not recorded."))
    # The day on which the clocks go back has 25 hours.
    recorded, longest = cells.number(row["recorded_hours"]), 25 if hour is None else 1
    if not 0 <= recorded <= longest + 0.001:
        raise Problem(
            gettext_noop("recorded_hours is %(hours)s, and must be 0 to %(most)s."), hours=recorded, most=longest
        )
    if cells.is_blank(row["coughs"]):
        if recorded:
            raise Problem(gettext_noop("coughs is blank. Write 0 if there were none."))
        return Hour(day, hour, 0, 0)
    coughs = cells.whole_number(row["coughs"])
    if not 0 <= coughs <= MOST_COUGHS_AN_HOUR * recorded:
        text = gettext_noop("%(coughs)s coughs in %(hours)s recorded hours is not possible.")
        raise Problem(text, coughs=coughs, hours=recorded)
    return Hour(day, hour, recorded, coughs)


class Claimed:
    """Refuses time that is given twice, which would be counted twice."""

    def __init__(self) -> None:
        self._days: defaultdict[Hashable, dict[int | None, int]] = defaultdict(dict)

    def add(self, patient_and_day: Hashable, hour: int | None, row: int) -> None:
        taken = self._days[patient_and_day]
        if earlier := (taken.get(hour) or taken.get(None) or (hour is None and next(iter(taken.values()), 0))):
            raise Problem(gettext_noop("Row %(row)s already covers this time."), row=earlier)
        taken[hour] = row
