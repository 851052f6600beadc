"""The docs' recipe for an outside authority, run as it is written."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from bmatch_coordinator.fleet.access import Access
from tests.keys.made import ask

PAGE = (Path(__file__).parents[2] / "docs/security.md").read_text()
AUTHORITY = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=outside -days 400 -keyout ca-key.pem -out ca.pem"


def test_the_worked_example_is_what_the_command_prints(cli, tmp_path):
    command, output = re.search(r"```console\n\$ bmatch (.*)\n(.*\n)```", PAGE).groups()
    assert cli(*command.split()).stdout == output
    assert cli("certs", "--names", "operator").stdout == "operator: DNS:operator\n"
    assert not (tmp_path / "keys").exists()


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
async def test_openssl_can_be_the_authority(tmp_path):
    robot = re.search(r"```sh\n(name=.*?)```", PAGE, re.DOTALL)[1]
    plain = re.sub("^name=.*", "name=coordinator", robot)
    coordinator = plain.replace("robot-Robot_7", "coordinator").replace(",DNS:robot.role.bmatch", "")
    subprocess.run(["sh", "-ec", "\n".join([AUTHORITY, robot, coordinator])], cwd=tmp_path, check=True)
    access, folders = Access(None, list), (tmp_path / "coordinator", tmp_path / "robot-Robot_7")
    assert await ask(*folders, lambda context: access.refusal(context, "admin", "Robot_7")) is None
    assert "a robot's key acts only" in await ask(*folders, lambda context: access.refusal(context, "tasks"))
    assert await ask(*reversed(folders), lambda context: access.refusal(context, "admin"), "robot-Robot_7") is None
