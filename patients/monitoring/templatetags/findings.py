from django import template
from django.utils.html import format_html
from django.utils.safestring import SafeString

from patients.monitoring import wording
from patients.monitoring.models import STATUS_LABELS

WIDTH, HEIGHT, PAD = 120, 30, 3
# Each status has a sign too, for print and for readers without colour vision.
LOOKS = {
    "not_responding": ("red", "▲"),
    "slow": ("amber", "◆"),
    "responding": ("green", "✓"),
    "low_baseline": ("grey", "○"),
    "insufficient": ("grey", "?"),
}

register = template.Library()
for _name in ("advice", "basis", "cautions", "change", "interval", "sentence", "source_name", "summary"):
    register.filter(_name, getattr(wording, _name))


@register.filter
def tone(status: str) -> str:
    return LOOKS[status][0]


@register.filter
def status_badge(status: str) -> SafeString:
    html = '<span class="badge {}"><span aria-hidden="true">{}</span> {}</span>'
    return format_html(html, *LOOKS[status], STATUS_LABELS[status])


@register.filter
def sparkline(daily_rates: list[list[float]]) -> SafeString | str:
    """Dots for recorded days, joined only where the days are neighbours."""
    if not daily_rates:
        return ""
    first, last = min(0, daily_rates[0][0]), max(14, daily_rates[-1][0])
    top = max(1, *(rate for _, rate in daily_rates))
    dots, line, previous = "", "", None
    for day, rate in daily_rates:
        x = PAD + (day - first) / (last - first) * (WIDTH - 2 * PAD)
        point = f"{x:.1f} {HEIGHT - PAD - rate / top * (HEIGHT - 2 * PAD):.1f}"
        dots, line, previous = f"{dots}M{point}h0", f"{line}{'L' if previous == day - 1 else 'M'}{point}", day
    html = (
        '<svg class="sparkline" viewBox="0 0 {} {}" aria-hidden="true"><path d="{}"/><path class="dots" d="{}"/></svg>'
    )
    return format_html(html, WIDTH, HEIGHT, line, dots)
