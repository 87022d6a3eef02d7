from django.urls import path

from patients.records.views import entries, patients

urlpatterns = [
    path("patients/", patients.patients, name="patients"),
    path("patients/new/", patients.edit_patient, name="add_patient"),
    path("patients/<uuid:pk>/record/", patients.record, name="record"),
    path("patients/<uuid:pk>/history/", patients.history, name="patient_history"),
    path("patients/<uuid:pk>/edit/", patients.edit_patient, name="edit_patient"),
    *(url for kind in entries.KINDS for url in kind.urls()),
]
