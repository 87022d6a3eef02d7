from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from analysis.audio import numbering
from analysis.audio.start_time import EARLIEST_YEAR, Doubt, Suggestion, suggest_start
from patients.access.models import Clinic, User
from patients.access.scope import visible
from patients.access.templatetags.show import at_clinic
from patients.access.widgets import reason_field
from patients.recordings.changes import check_consent
from patients.recordings.models import Recording, StretchMark, Upload
from patients.records.models import Patient

CLOCK_SLACK = timedelta(minutes=10)
HINTS = {
    "tag": _("Read from the file. Check it against the clinic's notes."),
    "name": _("Read from the file's name. Check it against the clinic's notes."),
    Doubt.MISSING: _("The file does not say when it began. Enter the time from the clinic's notes."),
    Doubt.UNSET_CLOCK: _("The file says %(time)s, so the recorder's clock was probably never set."),
    Doubt.FUTURE: _("The file says %(time)s, which is in the future. Check the recorder's clock."),
    Doubt.MAY_BE_COUNTER: _("The name suggests %(time)s, but its last digits may be a counter and not a time."),
    Doubt.MAY_BE_END: _("The file says %(time)s, but phones often save the end and not the start."),
    Doubt.DISAGREEMENT: _("The file says %(time)s, but its name and its tags disagree."),
}


class WallClockInput(forms.DateTimeInput):
    input_type = "datetime-local"

    def get_context(self, name: str, value: Any, attrs: dict[str, Any] | None) -> dict[str, Any]:
        # A box that shows seconds insists that they be typed, so it shows them only where they are known.
        has_seconds = value.second if isinstance(value, datetime) else str(value).count(":") == 2
        return super().get_context(name, value, (attrs or {}) | {"step": 1 if has_seconds else 60})


class WallClockField(forms.DateTimeField):
    """A time as the clinic's clock showed it. Which clinic is known only once the patient is."""

    widget = WallClockInput(format="%Y-%m-%dT%H:%M:%S")

    def to_python(self, value: Any) -> datetime | None:
        with timezone.override(UTC):
            moment: datetime | None = super().to_python(value)
        return moment.replace(tzinfo=None) if moment else None


def wall_clock(moment: datetime, clinic: Clinic) -> datetime:
    return moment.astimezone(clinic.zone).replace(tzinfo=None, microsecond=0)


def checked_start(given: datetime, clinic: Clinic) -> datetime:
    """In UTC. A time without an offset is the clinic's, and an hour that its clocks repeat is taken as the first."""
    if given.year < EARLIEST_YEAR:
        raise ValidationError(_("This is too long ago. Check the year."))
    moment = given if given.tzinfo else given.replace(tzinfo=clinic.zone)
    if moment > timezone.now() + CLOCK_SLACK:
        raise ValidationError(_("This time is in the future."))
    moment = moment.astimezone(UTC)
    if not given.tzinfo and wall_clock(moment, clinic) != given.replace(microsecond=0):
        raise ValidationError(_("The clocks skipped this time when they changed. Enter the time after the change."))
    return moment


class PatientChoices:
    """Read once, however many forms a page has."""

    def __init__(self, user: User) -> None:
        self.patients = visible(Patient, user)
        self.clinics = list(visible(Clinic, user))

    @cached_property
    def options(self) -> list[tuple[str, str]]:
        rows = self.patients.values_list("pk", "code", "name", "clinic__name")
        shown = 3 if len(self.clinics) > 1 else 2
        return [("", "—"), *((str(pk), " · ".join(filter(None, words[:shown]))) for pk, *words in rows)]


class DetailsForm(forms.Form):
    patient = forms.ModelChoiceField(Patient.objects.none(), label=_("Patient"))
    started_at = WallClockField(label=_("Recording began"))

    def __init__(self, *args: Any, choices: PatientChoices, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field: Any = self.fields["patient"]
        field.queryset = choices.patients
        field.widget.choices = choices.options

    def clean_patient(self) -> Patient:
        patient: Patient = self.cleaned_data["patient"]
        if patient:
            check_consent(patient)
        return patient

    def clean(self) -> None:
        data = self.cleaned_data
        if data.get("patient") and data.get("started_at"):
            try:
                data["started_at"] = checked_start(data["started_at"], data["patient"].clinic)
            except ValidationError as error:
                self.add_error("started_at", error)


class ConfirmForm(DetailsForm):
    """The details of one file in a batch."""

    use_required_attribute = False
    action = forms.ChoiceField(
        label=_("This file"),
        initial="new",
        widget=forms.RadioSelect({"class": "choices"}),
        choices=[("new", _("Starts a recording")), ("continues", _("Continues the file above")), ("later", _("Later"))],
    )

    def __init__(
        self, data: Any, upload: Upload, previous: Upload | None, *, choices: PatientChoices, **kwargs: Any
    ) -> None:
        super().__init__(data, choices=choices, prefix=str(upload.pk), **kwargs)
        self.upload = upload
        action: Any = self.fields["action"]
        if not previous:
            action.choices = [choice for choice in action.choices if choice[0] != "continues"]
        elif numbering.surely_continues(previous.name, previous.size, upload.name):
            action.initial = "continues"
        elif numbering.numbered_next(previous.name, upload.name):
            action.help_text = _("Its number follows the file above. If the recorder split one day, it continues.")
        if self.is_bound and self["action"].data != "new":
            self.fields["patient"].required = self.fields["started_at"].required = False
        if choices.clinics:
            self._suggest(choices.clinics)

    def _suggest(self, clinics: Sequence[Clinic]) -> None:
        clinic = self.initial["patient"].clinic if self.initial.get("patient") else clinics[0]
        found: Suggestion = suggest_start(self.upload.name, self.upload.tags, zone=clinic.zone, now=timezone.now())
        hint = HINTS[found.doubt or found.source] % {"time": at_clinic(found.time, clinic)}
        # A doubtful time is only mentioned: filled in, it would be confirmed unread.
        one_zone = len({clinic.time_zone for clinic in clinics}) == 1
        if found.time and not found.doubt and (one_zone or found.time.tzinfo is clinic.zone):
            self.initial["started_at"] = wall_clock(found.time, clinic)
        elif found.time and not found.doubt:
            hint = _("The file says %(time)s in %(zone)s.") % {
                "time": at_clinic(found.time, clinic),
                "zone": clinic.zone,
            }
        self.fields["started_at"].help_text = hint

    def clean(self) -> None:
        if self.cleaned_data.get("action") == "new":
            super().clean()


def grouped(batch: Sequence[ConfirmForm]) -> list[tuple[ConfirmForm, list[Upload]]]:
    """Each form that starts a recording, with all of that recording's files. The forms must be valid."""
    groups: list[tuple[ConfirmForm, list[Upload]]] = []
    for form in batch:
        if form.cleaned_data["action"] == "continues":
            groups[-1][1].append(form.upload)
        else:
            groups.append((form, [form.upload]))
    return [group for group in groups if group[0].cleaned_data["action"] == "new"]


class CorrectionForm(DetailsForm):
    reason = reason_field()

    def clean(self) -> None:
        super().clean()
        if not {"patient", "started_at"} & set(self.changed_data):
            raise ValidationError(_("Neither the patient nor the start time was changed."))


class ReasonForm(forms.Form):
    reason = reason_field()


class StretchForm(forms.Form):
    kind = forms.ChoiceField(label=_("This stretch is"), choices=StretchMark.Kind.choices)
    start = WallClockField(label=_("From"))
    end = WallClockField(label=_("To"))
    reason = reason_field()

    def __init__(self, *args: Any, recording: Recording, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.recording = recording

    def clean(self) -> None:
        if self.errors:
            return
        recording, data = self.recording, self.cleaned_data
        clinic, length = recording.patient.clinic, recording.duration_s or 0
        start, end = (
            (data[name].replace(tzinfo=clinic.zone) - recording.started_at).total_seconds() for name in ("start", "end")
        )
        if end <= start:
            raise ValidationError({"end": _("The end must come after the start.")})
        if start < -60 or end > length + 60 or start >= length or end <= 0:
            times = {"start": at_clinic(recording.started_at, clinic), "end": at_clinic(recording.ended_at, clinic)}
            raise ValidationError(_("The recording runs from %(start)s to %(end)s.") % times)
        # Times are typed in whole seconds, which would leave a sliver at the end.
        data["start"], data["end"] = max(0, start), length if end > length - 1 else end
