import subprocess

import pytest

from benchmarks import release


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """The variables with which a Python runs the first release."""
    try:
        return release.environment(release.FIRST, tmp_path_factory.mktemp("release"))
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this copy has no git history from which to take {release.FIRST}")
