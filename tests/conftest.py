import os
import subprocess
import sys

import pytest

from tests.support import SHARED


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("COUGHWEB_TEST_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"No skip is allowed here: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "corpus").is_dir():
        pytest.skip("needs the corpus and tools in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def scenes(shared, tmp_path_factory):
    """A folder with one five-minute scene of real sounds from the dev split."""
    folder = tmp_path_factory.mktemp("scenes")
    arguments = [shared / "tools" / "scenes.py", shared / "corpus", folder, "--scenes", "1", "--minutes", "5"]
    subprocess.run([sys.executable, "-B", *arguments], check=True)
    return folder


@pytest.fixture(scope="session")
def network():
    from analysis.detection import load_detector

    return load_detector()
