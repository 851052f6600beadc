"""examples/ros2_robot.py on real rclpy. DDS multicasts, so it all runs in a network namespace with only loopback."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ROS = ROOT / ".venv-ros"
# Its own processes, which all end with the first, and its own /dev/shm, through which DDS also finds peers.
UNSHARE = ["unshare", "--map-root-user", "--net", "--ipc", "--mount", "--pid", "--fork", "--kill-child"]
ISOLATED = [*UNSHARE, "sh", "-c", 'ip link set lo up && mount -t tmpfs tmpfs /dev/shm && exec "$@"', "sh"]

pytestmark = pytest.mark.slow


def test_the_example_drives_a_base_to_its_tasks(tmp_path):
    if not (ROS / ".installed").exists():
        pytest.skip("there is no rclpy to test with: run `make ros-env`")
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin"])
    if not (shutil.which("unshare") and shutil.which("ip", path=path)):
        pytest.skip("a network namespace needs Linux's unshare and ip")
    env = {"PATH": path, "HOME": str(tmp_path)}  # No settings of a ROS installation that the machine may have.
    options = {"env": env, "cwd": ROOT, "capture_output": True, "text": True, "timeout": 150}
    if (trial := subprocess.run([*ISOLATED, "true"], **options)).returncode:
        pytest.skip(f"this user may not make a network namespace: {trial.stderr.strip()}")
    world = [ROS / "bin/python", "-m", "tests.blocking.ros2_world", tmp_path / "state"]
    ran = subprocess.run([*ISOLATED, *world], **options)
    assert ran.returncode == 0 and "Traceback" not in ran.stderr, ran.stdout + ran.stderr
    assert ran.stdout.splitlines() == ["nearest first", "cancelled", "interrupted", "revalued"]
