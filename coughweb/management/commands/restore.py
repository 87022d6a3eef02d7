from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand

from analysis.errors import InputError
from coughweb import data_folder
from coughweb.storage.backups import restore


class Command(BaseCommand):
    help = "Fill an empty installation from a backup, whichever database engine made it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path)

    def handle(self, *, folder: Path, **options: Any) -> None:
        with data_folder.held(settings.DATA_DIR):
            faulty = restore(folder)
        if faulty:
            raise InputError(f"Restored, but these files of the backup are missing or damaged: {', '.join(faulty)}")
        self.stdout.write(f"Restored into {settings.DATA_DIR}")
