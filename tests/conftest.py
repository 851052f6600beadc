import os
from pathlib import Path

import pytest
from hypothesis import settings

# The same examples on every machine, and no failures that only mean the machine was busy.
settings.register_profile("repeatable", derandomize=True, deadline=None)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def data() -> Path:
    """The folder of public problems with known answers."""
    folder = os.environ.get("BMATCH_DATA")
    if not folder:
        pytest.skip("BMATCH_DATA is not set; the public problems belong to their authors and are not bundled")
    if not (Path(folder) / "expected.csv").is_file():
        pytest.fail(f"BMATCH_DATA is {folder}, which has no expected.csv")
    return Path(folder).resolve()
