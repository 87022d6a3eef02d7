"""Tests of a cohort's cough before and after treatment."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

FEWEST_PATIENTS = 3


@dataclass(frozen=True)
class BeforeAndAfter:
    patients: int
    median_before: float
    median_after: float
    # Larson's two-sample test, which ignores that the patients are the same.
    kolmogorov_smirnov_p: float | None = None
    wilcoxon_p: float | None = None


def before_and_after(before: Sequence[float], after: Sequence[float]) -> BeforeAndAfter:
    from scipy import stats  # Slow to import, and few pages need it.

    medians = len(before), median(before), median(after)
    if len(before) < FEWEST_PATIENTS:
        return BeforeAndAfter(*medians)
    paired_p = 1.0 if list(before) == list(after) else float(stats.wilcoxon(before, after).pvalue)
    return BeforeAndAfter(*medians, float(stats.ks_2samp(before, after).pvalue), paired_p)
