"""Whose baseline or day-14 recording is due or overdue."""

from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Q, QuerySet

from patients.access.models import Clinic, User
from patients.access.scope import visible
from patients.monitoring.models import ResponseRules, Standing

# After this a missing recording is history, and would only bury those that can still be made.
LISTED_DAYS = 60


@dataclass(frozen=True)
class Due:
    standing: Standing
    baseline: bool
    day: int
    last_day: int
    follow_up_day: int

    @property
    def overdue(self) -> bool:
        return self.day > self.last_day


def due_standings(user: User) -> QuerySet[Standing]:
    due = Q(pk__in=[])
    for clinic in visible(Clinic, user).select_related("rules"):
        rules, today = ResponseRules.of(clinic), clinic.today()
        baseline, follow_up = (
            today - timedelta(days=window[0]) for window in (rules.baseline_days, rules.follow_up_days)
        )
        due |= Q(patient__clinic=clinic, treatment__started_on__gte=today - timedelta(days=LISTED_DAYS)) & (
            Q(has_baseline=False, treatment__started_on__lte=baseline)
            | Q(has_follow_up=False, treatment__started_on__lte=follow_up)
        )
    found = visible(Standing, user).filter(due, treatment__outcome="")
    return found.select_related("patient__clinic__rules", "treatment").order_by("-treatment__started_on", "pk")


def describe(standing: Standing) -> Due:
    assert standing.treatment
    clinic = standing.patient.clinic
    rules, day = ResponseRules.of(clinic), standing.treatment.day_of(clinic.today())
    baseline = not standing.has_baseline
    window = rules.baseline_days if baseline else rules.follow_up_days
    return Due(standing, baseline, day, window[1], rules.follow_up_day)
