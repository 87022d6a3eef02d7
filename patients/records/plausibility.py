"""Limits on measurements, with a hint where a value looks like the right one in another unit."""

from decimal import Decimal

from django.core.exceptions import ValidationError
from django.utils.formats import number_format
from django.utils.translation import gettext as _


def _between(value: Decimal | int, low: float, high: float, unit: str) -> None:
    if not low <= value <= high:
        message = _("%(value)s is not plausible. Enter a value from %(low)s to %(high)s %(unit)s.")
        raise ValidationError(message % {"value": number_format(value), "low": low, "high": high, "unit": unit})


def weight(kg: Decimal) -> None:
    if 1_000 <= kg <= 250_000:
        raise ValidationError(_("This looks like grams. Enter kilograms: %(value)s.") % _as(kg / 1000, 1))
    _between(kg, 1, 250, "kg")


def height(cm: Decimal) -> None:
    if 0.4 <= cm <= 2.3:
        raise ValidationError(_("This looks like metres. Enter centimetres: %(value)s.") % _as(cm * 100, 0))
    _between(cm, 40, 230, "cm")


def muac(mm: Decimal) -> None:
    if 7 <= mm <= 55:
        raise ValidationError(_("This looks like centimetres. Enter millimetres: %(value)s.") % _as(mm * 10, 0))
    _between(mm, 70, 550, "mm")


def temperature(celsius: Decimal) -> None:
    if 86 <= celsius <= 111:
        raise ValidationError(_("This looks like °F. Enter °C: %(value)s.") % _as((celsius - 32) * 5 / 9, 1))
    _between(celsius, 30, 44, "°C")


def heart_rate(beats: int) -> None:
    _between(beats, 25, 250, _("beats a minute"))


def body_mass_index(bmi: float) -> None:
    if not 8 <= bmi <= 70:
        raise ValidationError(_("This weight and height give a BMI of %(value)s. Check both.") % _as(bmi, 1))


def _as(value: Decimal | float, places: int) -> dict[str, str]:
    return {"value": number_format(f"{value:.{places}f}")}
