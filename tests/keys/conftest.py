import pytest

import bmatch


@pytest.fixture
def keys(tmp_path):
    names = ["coordinator", "operator", "Night_Shift", "robot-a", "robot-b", "robot-Robot_7"]
    return bmatch.issue_certificates(names, tmp_path / "keys")
