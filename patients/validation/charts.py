from collections.abc import Sequence

import plotly.graph_objects as go
from django.utils.translation import gettext as _

from analysis.agreement.report import Report
from analysis.agreement.statistics import BlandAltman
from patients.access.templatetags.show import number
from patients.charts import ACCENT, GREY, TEAL, Chart, figure

LOOKS = ((TEAL, "circle"), (ACCENT, "square-open"))


def _bland_altman(
    name: str, title: str, difference: str, series: Sequence[tuple[str, BlandAltman | None]]
) -> Chart | None:
    known = [(label, limits) for label, limits in series if limits]
    if not known:
        return None
    traces, shapes, notes = [], [], []
    for (label, limits), (colour, symbol) in zip(known, LOOKS, strict=False):
        marker = {"color": colour, "symbol": symbol, "size": 9, "opacity": 0.75}
        traces.append(go.Scatter(x=limits.means, y=limits.differences, name=label, mode="markers", marker=marker))
        for level, dash in ((limits.bias, "solid"), (limits.low, "dash"), (limits.high, "dash")):
            line = {"color": colour, "dash": dash, "width": 1}
            shapes.append({"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level, "line": line})
        values = {"label": label, "bias": number(limits.bias), "low": number(limits.low), "high": number(limits.high)}
        notes.append(_("%(label)s: bias %(bias)s, limits of agreement %(low)s to %(high)s.") % values)
    reach = 1 + 1.1 * max(
        abs(value) for _label, limits in known for value in (limits.low, limits.high, *limits.differences)
    )
    axes = {"xaxis": {"title": _("Mean of the two")}, "yaxis": {"title": difference, "range": [-reach, reach]}}
    rows = [
        [label, number(mean), number(gap, 0)]
        for label, one in known
        for mean, gap in zip(one.means, one.differences, strict=True)
    ]
    plot = figure(traces, shapes=shapes, showlegend=len(known) > 1, **axes)
    return Chart(name, title, plot, ["", _("Mean of the two"), difference], rows, " ".join(notes))


def report_charts(found: Report) -> list[Chart]:
    gap, repeats = (
        _("Listeners minus counter"),
        [(_("Counter"), found.repeatability), (_("Listeners"), found.listener_repeatability)],
    )
    charts = [
        _bland_altman("coughs", _("Agreement on coughs"), gap, [(_("Coughs"), found.cough_agreement)]),
        _bland_altman("epochs", _("Agreement on epochs"), gap, [(_("Epochs"), found.epoch_agreement)]),
        _bland_altman("repeatability", _("Repeatability of epochs within a day"), _("First minus second"), repeats),
        _epoch_definitions(found),
    ]
    return [chart for chart in charts if chart]


def _epoch_definitions(found: Report) -> Chart:
    top = max(1, *found.epochs1)
    equal = go.Scatter(
        x=[0, top], y=[0, top], mode="lines", line={"color": GREY, "dash": "dot", "width": 1}, hoverinfo="skip"
    )
    points = go.Scatter(x=found.epochs1, y=found.epochs2, name="", mode="markers", marker={"color": TEAL, "size": 9})
    plot = figure([equal, points], xaxis={"title": "Epoch1"}, yaxis={"title": "Epoch2"})
    rows = [[str(first), str(second)] for first, second in zip(found.epochs1, found.epochs2, strict=True)]
    note = _("Spearman's correlation: %(value)s") % {"value": number(found.epoch_correlation, 2)}
    return Chart("definitions", _("Epoch1 against epoch2"), plot, ["Epoch1", "Epoch2"], rows, note)
