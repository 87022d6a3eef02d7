import re
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from patients.access.models import Clinic, Method, User
from patients.access.widgets import offer_clinics
from patients.validation.installing import LARGEST_MB
from patients.validation.models import Study

MOST_STRETCHES = 500


class StudyForm(forms.ModelForm):
    patients = forms.IntegerField(label=_("Patients"), initial=15, min_value=1, max_value=200)
    days = forms.CharField(label=_("Treatment days"), initial="0, 14", max_length=100)
    each_day = forms.IntegerField(
        label=_("Stretches a day"),
        initial=2,
        min_value=1,
        max_value=10,
        help_text=_("Two allow a test of repeatability."),
    )
    minutes = forms.IntegerField(label=_("Minutes in a stretch"), initial=30, min_value=1, max_value=60)

    class Meta:
        model = Study
        fields = ["clinic", "name", "listeners"]

    def __init__(self, *args: Any, user: User, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.instance.by = user
        offer_clinics(self, user)

    def clean_days(self) -> list[int]:
        words = re.split("[,; ]+", self.cleaned_data["days"])
        if not all(re.fullmatch("-?[0-9]{1,3}", word) for word in words):
            raise ValidationError(_("Enter day numbers, such as 0, 14."))
        return sorted(set(map(int, words)))

    def clean(self) -> None:
        super().clean()
        data = self.cleaned_data
        if not self.errors and data["patients"] * len(data["days"]) * data["each_day"] > MOST_STRETCHES:
            raise ValidationError(_("A study can have at most %(most)s stretches.") % {"most": MOST_STRETCHES})


class ModelForm(forms.Form):
    clinic = forms.ModelChoiceField(Clinic.objects.none(), label=_("Clinic"))
    name = forms.CharField(label=_("Name"), max_length=100)
    method = forms.ChoiceField(label=_("Method"), choices=Method.choices)
    archive = forms.FileField(
        label=_("Zip file"),
        help_text=_("The folder that coughweb train wrote, zipped."),
        widget=forms.FileInput({"data-largest-mb": LARGEST_MB}),
    )

    def __init__(self, *args: Any, user: User, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        offer_clinics(self, user)
