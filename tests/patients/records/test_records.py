from datetime import timedelta
from decimal import Decimal

import pytest

from patients.records.models import Patient
from tests.support.clinic import add_patient, text, url


def test_an_administrator_adds_a_patient_whose_code_is_unique(administrator, clinic):
    form = {"code": "007a", "started_on": clinic.today(), "consent": "given"}
    administrator.post(url("add_patient"), form)
    assert (Patient.objects.get().code, Patient.objects.get().treatment.day_today) == ("007a", 0)
    assert "has this code" in text(administrator.post(url("add_patient"), form | {"code": "007A"}))


def test_search_ignores_case_and_accents(nurse, clinic, patient):
    add_patient(clinic, "P-002", name="Ñandú")
    assert [found.code for found in nurse.get(url("patients"), {"q": "nandu"}).context["page"]] == ["P-002"]


def test_a_visit_takes_decimal_commas_and_gives_bmi_and_an_incomplete_score(nurse, patient):
    nurse.post(
        url("add_visit", patient),
        {"date": patient.clinic.today(), "weight_kg": "44,8", "height_cm": "160", "cough": "true"},
    )
    visit = patient.visits.get()
    assert (visit.weight_kg, visit.bmi, visit.cough, visit.fever) == (Decimal("44.8"), pytest.approx(17.5), True, None)
    assert "Incomplete (2 to 12)" in text(nurse.get(url("record", patient)))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"muac_mm": "22,5"}, "Enter millimetres: 225"),
        ({"height_cm": "1.62"}, "Enter centimetres: 162"),
        ({"temperature_c": "98.6"}, "Enter °C: 37.0"),
        ({"weight_kg": "54000"}, "Enter kilograms: 54.0"),
        ({"heart_rate": "700"}, "from 25 to 250"),
        ({"weight_kg": "160", "height_cm": "54"}, "Check both"),
        ({"weight_kg": "nan"}, "Enter a number"),
        ({"weight_kg": "50", "date": "2999-01-01"}, "in the future"),
        ({}, "at least one"),
    ],
)
def test_a_slip_gets_a_helpful_message(nurse, patient, values, message):
    assert message in text(nurse.post(url("add_visit", patient), {"date": patient.clinic.today()} | values))
    assert not patient.visits.exists()


def test_every_edit_keeps_who_when_and_the_old_value(nurse, physician, patient):
    form = {"date": patient.clinic.today(), "weight_kg": "51"}
    nurse.post(url("add_visit", patient), form)
    physician.post(url("edit_visit", visit := patient.visits.get()), form | {"weight_kg": "61"})
    nurse.post(url("remove_visit", visit))
    removed, changed, *_ = nurse.get(url("patient_history", patient)).context["page"]
    assert (changed.by, changed.changes) == (physician.user, [("Weight (kg)", "51", "61")])
    assert (removed.by, removed.action, removed.changes[0]) == (nurse.user, "removed", ("Weight (kg)", "61", ""))


def test_a_second_treatment_needs_the_first_one_s_outcome(physician, patient):
    first, today = patient.treatment, patient.clinic.today()
    assert "overlaps" in text(physician.post(url("add_treatment", patient), {"started_on": today}))
    ending = {"started_on": first.started_on, "outcome": "failed", "ended_on": today - timedelta(days=1)}
    physician.post(url("edit_treatment", first), ending)
    physician.post(url("add_treatment", patient), {"started_on": today, "susceptibility": "mdr"})
    assert (patient.treatment_day(today), patient.treatment_day(today - timedelta(days=10))) == (0, 30)
