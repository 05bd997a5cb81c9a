import os
import sys
from pathlib import Path
from uuid import uuid4

import pytest

# Figures made without axes must not open windows, here or in the processes that tests start.
os.environ["MPLBACKEND"] = "agg"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep a file's tests in one process, and all windows too: they share the keyboard's focus."""
    for item in items:
        group = "windows" if item.nodeid.startswith("tests/gui/") else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))


def pytest_runtest_setup(item):
    """Without a display Qt aborts the whole run, and says little about why."""
    displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    headless = sys.platform == "linux" and not any(map(os.environ.get, displays))
    if headless and "qapp" in getattr(item, "fixturenames", ()):
        pytest.fail("this test needs a display: scripts/run_tests.py provides one", pytrace=False)


@pytest.fixture(autouse=True)
def autosaves(tmp_path_factory, monkeypatch):
    """A folder for each test's autosaves, which would otherwise go among the user's own."""
    folder = tmp_path_factory.getbasetemp() / "autosaves" / uuid4().hex
    monkeypatch.setenv("CGSEG_AUTOSAVE", str(folder))
    return folder


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public reference data, which is not part of the repository."""
    folder = os.environ.get("CGSEG_DATA")
    if not folder:
        pytest.skip("CGSEG_DATA does not name the reference data folder")
    return Path(folder)
