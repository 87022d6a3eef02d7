"""Day 0 against day 14 across patients, with one value each."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from analysis.paired import BeforeAndAfter, before_and_after
from patients.charts import GREY, TEAL, Chart, box, figure
from patients.monitoring.charts.cough import axis_title, spread_columns, spread_row
from patients.monitoring.models import Standing


@dataclass(frozen=True)
class Group:
    name: str
    before: list[float]
    after: list[float]
    tests: BeforeAndAfter


@dataclass(frozen=True)
class Cohort:
    groups: list[Group]
    source: str
    sources: list[str]
    without_pair: int
    other_source: int
    reviews: Counter[str]
    simulated: bool


def cohort(standings: QuerySet[Standing], *, split: str, source: str | None) -> Cohort:
    """Takes the patients of one source, the commonest unless one is named."""
    fields = ("follow_up", "source", "treatment__susceptibility", "patient__hiv", "patient__simulated")
    rows = list(standings.exclude(treatment=None).values_list(*fields))
    paired = [row for row in rows if row[0]["comparison"]]
    sources = [name for name, _count in Counter(row[1] for row in paired).most_common()]
    chosen = source if source and source in sources else sources[0] if sources else ""
    taken = [row for row in paired if row[1] == chosen]
    pairs = defaultdict(list)
    for finding, _source, susceptibility, hiv, _simulated in taken:
        rates = [finding["comparison"][side]["rate"] for side in ("before", "after")]
        pairs[_group(split, susceptibility, hiv)].append(rates)
    groups = []
    for (_order, name), values in sorted(pairs.items()):
        before, after = [value[0] for value in values], [value[1] for value in values]
        groups.append(Group(name, before, after, before_and_after(before, after)))
    reviews = Counter(kinds[0] if len(set(kinds := row[0]["reviews"])) == 1 else "partly" for row in taken)
    simulated = any(row[4] for row in taken)
    return Cohort(groups, chosen, sources, len(rows) - len(paired), len(paired) - len(taken), reviews, simulated)


def _group(split: str, susceptibility: str, hiv: str) -> tuple[int, str]:
    if split == "resistance":
        known = {"susceptible": (0, _("Drug-susceptible")), "": (2, _("Not known"))}
        return known.get(susceptibility, (1, _("Drug-resistant")))
    if split == "hiv":
        return {"negative": (0, _("HIV negative")), "positive": (1, _("HIV positive"))}.get(hiv, (2, _("Not known")))
    return 0, _("All patients")


def cohort_chart(groups: Sequence[Group], *, simulated: bool) -> Chart:
    x = [f"{group.name}<br>n = {len(group.before)}" for group in groups for _value in group.before]
    names = [_("Day %(day)s") % {"day": day} for day in (0, 14)]
    traces = [
        box([value for group in groups for value in group.before], names[0], GREY, x=x),
        box([value for group in groups for value in group.after], names[1], TEAL, x=x, marker_symbol="diamond"),
    ]
    yaxis = {"title": axis_title("coughs"), "rangemode": "tozero"}
    plot = figure(traces, height=400, boxmode="group", showlegend=True, yaxis=yaxis)
    rows = [
        spread_row(f"{group.name}, {name.lower()}", values)
        for group in groups
        for name, values in zip(names, (group.before, group.after), strict=True)
    ]
    title = _("Day 0 against day %(day)s") % {"day": 14}
    title = _("%(title)s (simulated)") % {"title": title} if simulated else title
    note = _("One point a patient, over matching hours of the day. Day 0 is on the left of each pair.")
    return Chart("cohort", title, plot, spread_columns(_("Patients")), rows, note)
