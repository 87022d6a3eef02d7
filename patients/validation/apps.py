from importlib import import_module

from django.apps import AppConfig


class ValidationConfig(AppConfig):
    name = "patients.validation"

    def ready(self) -> None:
        import_module("patients.validation.receivers")
