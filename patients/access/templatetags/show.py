"""Filters that every template may use."""

from collections.abc import Sequence
from datetime import datetime
from html import escape
from typing import Any

from django import template
from django.contrib.auth.models import Group
from django.utils import formats
from django.utils.safestring import SafeString
from django.utils.translation import gettext

from patients.access.models import Clinic
from patients.access.roles import LABELS

register = template.Library()


@register.filter
def at_clinic(moment: datetime | None, clinic: Clinic) -> str:
    return formats.date_format(moment.astimezone(clinic.zone), "j M Y, H:i") if moment else "–"


@register.filter
def day(value: Any) -> str:
    """The month is a word, so that no reader has to guess the order."""
    return formats.date_format(value, "j M Y") if value else "–"


@register.filter
def number(value: Any, places: int = 1) -> str:
    return "–" if value is None or value == "" else formats.number_format(f"{value:.{places}f}")


@register.filter
def lasting(seconds: float | None) -> str:
    if seconds is None:
        return "–"
    if round(seconds) < 60:
        return gettext("%(seconds)s s") % {"seconds": round(seconds)}
    hours, minutes = divmod(round(seconds / 60), 60)
    if not hours:
        return gettext("%(minutes)s min") % {"minutes": minutes}
    return gettext("%(hours)s h %(minutes)s min") % {"hours": hours, "minutes": f"{minutes:02}"}


@register.filter
def p_value(value: float | None) -> str:
    if value is None:
        return "–"
    return f"p < {number(0.001, 3)}" if value < 0.001 else f"p = {number(value, 3)}"


@register.simple_tag
def table(columns: Sequence[str], rows: Sequence[Sequence[str]], label: str) -> SafeString:
    """A plain table of texts. Built here, because a template loop over thousands of cells is slow."""
    head = "".join(f"<th>{escape(column)}</th>" if column else "<td></td>" for column in map(str, columns))
    body = "".join("<tr><td>" + "</td><td>".join(map(escape, row)) + "</td></tr>" for row in rows)
    frame = f'<div class="scroll" tabindex="0" role="group" aria-label="{escape(str(label))}">'
    return SafeString(f"{frame}<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>")


@register.filter
def role(group: Group) -> str:
    return str(LABELS.get(group.name, group.name))
