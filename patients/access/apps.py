from django.apps import AppConfig
from django.db.models.signals import post_migrate


class AccessConfig(AppConfig):
    name = "patients.access"

    def ready(self) -> None:
        from patients.access.audit import forbid_edits
        from patients.access.roles import sync_roles

        post_migrate.connect(forbid_edits, sender=self)
        post_migrate.connect(sync_roles, sender=self)
