from django.urls import include, path

from coughweb import views

urlpatterns = [
    path("", views.home, name="home"),
    path("healthz", views.healthz, name="healthz"),
    path("", include("patients.access.urls")),
    path("", include("patients.records.urls")),
    path("", include("patients.recordings.urls")),
    path("", include("patients.monitoring.urls")),
    path("", include("patients.validation.urls")),
]
