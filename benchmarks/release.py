"""An earlier release of bmatch, taken from the repository's history, to run beside this one."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
FIRST = "dce1a82"


def environment(commit: str, folder: Path) -> dict[str, str]:
    """Unpack it into `folder`. A Python that gets these variables, and -P, imports it in place of this one."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    roots = [folder, *(package.parent for package in folder.glob("*/bmatch_*"))]
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, roots))}
