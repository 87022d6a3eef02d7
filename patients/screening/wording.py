"""Says what a stored opinion means, in the reader's language."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from patients.access.templatetags.show import number
from patients.screening.models import SYSTEM_LABELS, Screening

BANDS = {"low": _("low"), "middle": _("middle"), "high": _("high")}
INPUTS = {"age": _("birth date"), "male": _("sex"), "bmi": _("weight and height"), "coughs": _("recorded coughs")}


def _input_name(name: str) -> str:
    return str(INPUTS.get(name) or Screening._meta.get_field(name).verbose_name)  # type: ignore[union-attr]


def worded(opinion: dict[str, Any]) -> dict[str, Any]:
    figures = {name: round(100 * opinion[name]) for name in ("sensitivity", "specificity")} | {
        "people": opinion["people"]
    }
    if opinion["system"] == "symptoms":
        name, measured = (
            _("Symptom model"),
            _(
                "Sensitivity %(sensitivity)s%% and specificity %(specificity)s%%, "
                "in %(people)s people with symptoms in Uganda."
            ),
        )
    else:
        name, measured = (
            SYSTEM_LABELS[opinion["system"]],
            _(
                "Sensitivity %(sensitivity)s%% and specificity %(specificity)s%%, "
                "by cross-validation in %(people)s local people."
            ),
        )
    missing = ", ".join(_input_name(name) for name in opinion["missing"] if name != "bandwidth")
    khz = {name: number(opinion.get(f"{name}_hz", 0) / 1000) for name in ("bandwidth", "least_bandwidth")}
    notes = {
        _("Risk band: %(bands)s.")
        % {"bands": " – ".join(str(BANDS[band]) for band in opinion.get("bands", ()))}: opinion.get("bands"),
        _("Missing: %(names)s.") % {"names": missing}: missing,
        _("The sound reaches only %(bandwidth)s kHz, and this model needs %(least_bandwidth)s kHz.") % khz: "bandwidth"
        in opinion["missing"],
        _("This model is only for people of 15 or more with cough, fever, night sweats or weight loss."): opinion.get(
            "outside"
        ),
        _("The model learned from this very person, so this result is not a fair test."): opinion.get(
            "trained_on_this_person"
        ),
    }
    return opinion | {
        "name": name,
        "measured": measured % figures,
        "notes": [note for note, holds in notes.items() if holds],
    }
