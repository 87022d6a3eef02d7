from importlib import import_module

from django.apps import AppConfig


class MonitoringConfig(AppConfig):
    name = "patients.monitoring"

    def ready(self) -> None:
        import_module("patients.monitoring.receivers")
