"""Form parts that every app uses."""

import re
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.forms.renderers import TemplatesSetting
from django.utils.translation import gettext_lazy as _

from patients.access.models import Clinic, User
from patients.access.scope import visible


class BoundField(forms.BoundField):
    @property
    def is_wide(self) -> bool:
        return self.widget_type in ("textarea", "checkbox", "checkboxselectmultiple")


class Renderer(TemplatesSetting):
    form_template_name = "forms/form.html"
    field_template_name = "forms/field.html"
    bound_field_class = BoundField


class DateInput(forms.DateInput):
    input_type = "date"

    def __init__(self) -> None:
        super().__init__(format="%Y-%m-%d")


class YesNo(forms.RadioSelect):
    """Three answers, because "not asked" must never be read as "no"."""

    def __init__(self) -> None:
        super().__init__({"class": "choices"}, [("true", _("Yes")), ("false", _("No")), ("", _("Not known"))])

    def format_value(self, value: Any) -> list[str]:
        return [{True: "true", False: "false", "true": "true", "false": "false"}.get(value, "")]


class NumberField(forms.DecimalField):
    """Takes a decimal comma or point in every language; a browser's number box would take only one."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**{**kwargs, "widget": forms.TextInput({"inputmode": "decimal", "autocomplete": "off"})})

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str) and value.strip():
            if not re.fullmatch(r"[-+]?[0-9]{0,9}[.,]?[0-9]{0,17}([eE][-+]?[0-9]{1,2})?", value.strip()):
                raise ValidationError(self.error_messages["invalid"], code="invalid")
            value = value.replace(",", ".")
        return super().to_python(value)


def reason_field() -> forms.CharField:
    return forms.CharField(label=_("Reason"), max_length=500, widget=forms.Textarea({"rows": 2}))


def offer_clinics(form: forms.BaseForm, user: User) -> None:
    """Limits the form's clinic to the user's own, and hides the choice where there is none."""
    field: Any = form.fields["clinic"]
    field.queryset = clinics = visible(Clinic, user)
    if len(clinics) == 1:
        field.widget, field.disabled = forms.HiddenInput(), True
        form.initial = {**form.initial, "clinic": clinics[0].pk}
