"""A build context made from the installed bmatch, so that its image needs neither a checkout nor a registry."""

import hashlib
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("bmatch", "bmatch_coordinator", "bmatch_matching", "bmatch_node", "bmatch_proto", "bmatch_runtime")
DOCKERFILE = "deploy/Dockerfile"
_BINARIES = (".so", ".pyd")  # The image compiles its own, for its own Python.

_PROJECT = """\
[build-system]
requires = ["cython", "hatchling", "setuptools"]
build-backend = "hatchling.build"

[project]
name = "bmatch"
version = "{version}"
scripts = {{ bmatch = "bmatch.cli:main" }}

[tool.hatch.build.targets.wheel]
packages = {packages}
hooks = {{ custom = {{}} }}
ignore-vcs = true
"""


def build_context() -> dict[str, bytes]:
    """The content of each file, by its path in the context."""
    files = {"pyproject.toml": _PROJECT.format(version=version("bmatch"), packages=list(PACKAGES)).encode()}
    for name in (DOCKERFILE, "deploy/requirements.txt", "hatch_build.py"):
        files[name] = Path(__file__).with_name(Path(name).name).read_bytes()
    for package in PACKAGES:
        spec = find_spec(package)
        assert spec and spec.origin
        folder = Path(spec.origin).parent
        for path in sorted(folder.rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts and path.suffix not in _BINARIES:
                files[path.relative_to(folder.parent).as_posix()] = path.read_bytes()
    return files


def digest(files: dict[str, bytes]) -> str:
    """Goes into the image's tag: Compose builds only an image that it lacks, and would keep an older bmatch."""
    total = hashlib.sha256()
    for name, content in sorted(files.items()):
        total.update(name.encode() + hashlib.sha256(content).digest())
    return total.hexdigest()[:12]
