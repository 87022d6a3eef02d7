import gzip
import json
import shutil
from pathlib import Path

import pytest

from tests.support.site import Site
from tests.support.sounds import mp3

RELEASES = sorted(Path(__file__).with_name("releases").iterdir())
WALK = """
from django.test import Client
from patients.access.models import User
from patients.monitoring.models import Alert
from patients.recordings.models import Recording
from patients.records.models import Patient
from patients.screening.models import Screening, Training
from patients.validation.models import Study
client = Client(SERVER_NAME="localhost")
client.force_login(User.objects.get(username="physician"), "django.contrib.auth.backends.ModelBackend")
rows = [row for model in (Patient, Recording, Screening, Study, Training) for row in model.objects.all()[:8]]
pages = ["/dashboard/", "/cohort/", *(f"/alerts/{alert.pk}/" for alert in Alert.objects.all())]
pages += [row.get_absolute_url() for row in rows]
result = [client.get(page).status_code for page in pages]
"""


def rows(backup):
    """Each table's rows by column name, whatever order an engine returns them in."""
    tables = {}
    with gzip.open(backup / "database.jsonl.gz", "rt") as file:
        for line in map(json.loads, list(file)[1:]):
            if isinstance(line, dict):
                columns, table = line["columns"], tables.setdefault(line["table"], {})
            else:
                table[line[0]] = dict(zip(columns, line, strict=True))
    return tables


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in (folder / "files").rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("original")) as site:
        site.open().wait_until(site.upload(mp3()), "finished")
        site.send(site.begin(bytes(9000)), bytes(0))
        site.command("backup", site.folder / "backup")
        yield site


@pytest.mark.parametrize("mode", ["embedded", "celery"])
def test_a_restore_gives_the_same_rows_and_files(original, tmp_path, mode):
    with Site(tmp_path, mode) as copy:
        copy.command("migrate")  # As when the server has been started once.
        copy.command("restore", original.folder / "backup")
        copy.command("backup", tmp_path / "again")
        assert rows(tmp_path / "again") == rows(original.folder / "backup")
        assert files(copy.data) == files(original.data) != {}
        assert "already has data" in copy.command("restore", tmp_path / "again", check=False).stderr
        copy.start("web")
        assert "P-001" in copy.session("physician").get(f"{copy.address}/dashboard/").text


def test_verify_finds_each_fault_and_a_backup_keeps_its_good_copies(original):
    backup, stored = original.folder / "backup", original.data / "files"
    good = files(backup)
    next((stored / "clips").iterdir()).unlink()
    max((stored / "recordings").iterdir(), key=lambda path: path.stat().st_size).write_bytes(b"rot")
    (stored / "stray").touch()
    report = original.command("verify", check=False)
    assert (report.returncode, [line.split(":")[0] for line in report.stdout.splitlines()]) == (
        1,
        ["missing", "damaged", "orphan"],
    )
    assert "missing or damaged" in original.command("backup", backup, check=False).stderr
    assert files(backup) == good


def test_a_backup_never_overwrites_something_else(original, tmp_path):
    shutil.copytree(RELEASES[0], tmp_path / "theirs")
    assert "another installation" in original.command("backup", tmp_path / "theirs", check=False).stderr
    assert "holds other files" in original.command("backup", tmp_path, check=False).stderr


def test_serve_copies_the_database_before_it_migrates(tmp_path):
    with Site(tmp_path / "old") as old, Site(tmp_path / "new") as new:
        old.command("restore", RELEASES[-1])
        old.command("migrate", "otp_totp", "0002")
        old.start("web")
        (copy,) = (old.data / "backups").iterdir()
        new.command("restore", copy)
        assert new.python("from patients.records.models import Patient; result = Patient.objects.count()") > 30


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_each_release_s_demo_database_opens_whole(release, tmp_path):
    with Site(tmp_path) as site:
        site.command("restore", release)
        site.command("collectstatic", "--no-input")
        site.python(
            "from pathlib import Path; from coughweb.storage import dump\n"
            f"dump.write_dump(Path({str(tmp_path / 'database.jsonl.gz')!r}), {{}})"
        )
        now = rows(tmp_path)
        for table, stored in rows(release).items():
            if not table.startswith(("auth.", "contenttypes.")):
                assert all(now[table][pk].items() >= row.items() for pk, row in stored.items()), table
        assert set(site.python(WALK)) == {200}
