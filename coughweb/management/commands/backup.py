from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand

from analysis.errors import InputError
from coughweb.storage.backups import back_up


class Command(BaseCommand):
    help = "Copy the database and the files into a folder. The server may keep running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, help="new, or an earlier backup to bring up to date")

    def handle(self, *, folder: Path, **options: Any) -> None:
        if faulty := back_up(folder):
            raise InputError(f"Backed up, but these stored files are missing or damaged: {', '.join(faulty)}")
        self.stdout.write(f"Backed up to {folder}")
