"""These names and types are public. Fields may be added, but none is renamed or removed."""

import datetime as dt
from uuid import UUID

from ninja import Field, Schema

from patients.monitoring import wording
from patients.monitoring.models import Alert, HourlyCount
from patients.recordings.models import Recording
from patients.records.models import Patient


class PatientOut(Schema):
    id: UUID
    code: str
    clinic: str = Field(alias="clinic.name")
    time_zone: str = Field(alias="clinic.time_zone")
    sex: str
    birth_date: dt.date | None
    treatment_start: dt.date | None
    consent: str
    simulated: bool

    @staticmethod
    def resolve_treatment_start(patient: Patient) -> dt.date | None:
        return patient.treatment.started_on if patient.treatment else None


class HourOut(Schema):
    date: dt.date = Field(description="In the clinic's time zone.")
    hour: int | None = Field(description="Null for another device's total of a whole day.")
    treatment_day: int | None
    usable_s: float
    coughs: int
    epochs1: int | None
    epochs2: int | None
    cough_seconds: int | None
    source: str = Field(description="Counts from different sources must not be compared or added.")
    review: str
    recording_id: UUID | None

    @staticmethod
    def resolve_treatment_day(hour: HourlyCount) -> int | None:
        return hour.patient.treatment_day(hour.date)


class AlertOut(Schema):
    id: UUID
    patient_id: UUID
    kind: str
    state: str
    raised_at: dt.datetime
    explanation: str
    ratio: float | None
    low: float
    high: float
    simulated: bool = Field(alias="patient.simulated")

    @staticmethod
    def resolve_explanation(alert: Alert) -> str:
        return wording.sentence(alert.finding)

    @staticmethod
    def resolve_ratio(alert: Alert) -> object:
        return alert.finding["comparison"]["ratio"]

    @staticmethod
    def resolve_low(alert: Alert) -> object:
        return alert.finding["comparison"]["low"]

    @staticmethod
    def resolve_high(alert: Alert) -> object:
        return alert.finding["comparison"]["high"]


class UploadIn(Schema):
    name: str = Field(max_length=255)
    size: int


class UploadOut(Schema):
    id: UUID
    size: int
    received: int


class RecordingIn(Schema):
    upload_ids: list[UUID] = Field(min_length=1, max_length=100, description="Laid end to end in this order.")
    patient_id: UUID
    started_at: dt.datetime = Field(description="Without an offset, it is read in the clinic's time zone.")


class RecordingOut(Schema):
    id: UUID
    patient_id: UUID
    started_at: dt.datetime
    duration_s: float | None
    withdrawn: bool
    review: str
    state: str = Field(alias="latest.state", description="queued, running, finished or failed")
    percent: int = Field(alias="latest.percent")
    failure: str = Field(alias="latest.cause")
    source: str | None
    warnings: list[str]

    @staticmethod
    def resolve_source(recording: Recording) -> str | None:
        return recording.current.source if recording.current else None

    @staticmethod
    def resolve_warnings(recording: Recording) -> list[str]:
        return recording.current.warning_texts if recording.current else []
