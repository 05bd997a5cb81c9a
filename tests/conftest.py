import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public reference data, which is not part of the repository."""
    folder = os.environ.get("CGSEG_DATA")
    if not folder:
        pytest.skip("CGSEG_DATA does not name the reference data folder")
    return Path(folder)
