"""hatch_build.py, on a small project of its own."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

FILES = {
    "pyproject.toml": 'project = { name = "small", version = "1" }\n'
    'tool.hatch.build.targets.wheel = { packages = ["one/low", "two/high"], hooks.custom = {}, exclude = ["*.so"] }',
    "one/low/__init__.py": "",
    "one/low/sums.py": "# cython: cdivision=True\ndef more(x):\n    return x + 1\n",
    "one/low/sums.pxd": "cdef long more(long x)\n",
    "two/high/__init__.py": "",
    "two/high/user.py": "# cython: cdivision=True\nimport cython\n"
    "if cython.compiled:\n    from cython.cimports.low.sums import more\nelse:\n    from low.sums import more\n"
    "print(more(1), cython.compiled)\n",
}


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    shutil.copy(Path(__file__).parents[1] / "hatch_build.py", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", "one:two")
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")


def build():
    return subprocess.run([sys.executable, "hatch_build.py"], capture_output=True, text=True)


def answer():
    done = build()
    assert done.returncode == 0, done.stderr
    return subprocess.check_output([sys.executable, "-c", "import high.user"], text=True).strip()


def edit(name, old, new):
    Path(name).write_text(Path(name).read_text().replace(old, new))


def test_only_what_changed_is_rebuilt_and_no_old_binary_hides_an_edit(monkeypatch):
    assert answer() == "2 True"
    (user,) = Path().rglob("user*.so")
    made_at = user.stat().st_mtime_ns

    edit("one/low/sums.py", "+ 1", "+ 2")
    assert answer() == "3 True"
    assert user.stat().st_mtime_ns == made_at

    edit("one/low/sums.pxd", "long", "double")
    assert answer() == "3.0 True"

    Path("one/low/sums.py").rename("one/low/gone.txt")
    assert build().returncode == 0
    assert list(Path().rglob("*.so")) == [user]

    Path("one/low/gone.txt").rename("one/low/sums.py")
    edit("two/high/user.py", "more(1)", "more(5)")
    monkeypatch.setenv("CC", "no-such-compiler")
    assert answer() == "7 False"


def test_a_wheel_borrows_binaries_only_if_they_were_made_from_its_own_text(monkeypatch, tmp_path_factory):
    def binaries_in_the_wheel():
        folder = tmp_path_factory.mktemp("dist")
        subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], check=True)
        with zipfile.ZipFile(*folder.iterdir()) as wheel:
            return {wheel.read(name) for name in wheel.namelist() if name.endswith(".so")}

    lender = tmp_path_factory.mktemp("lender")
    subprocess.run([sys.executable, "hatch_build.py", "--extract", lender], check=True)
    subprocess.run([sys.executable, lender / "hatch_build.py"], check=True)
    monkeypatch.setenv("BMATCH_PRECOMPILED", str(lender))
    monkeypatch.setenv("CC", "no-such-compiler")
    lent = {path.read_bytes() for path in lender.rglob("*.so")}
    assert len(lent) == 2 and binaries_in_the_wheel() == lent

    for name, old, new in (("one/low/sums.py", "+ 1", "+ 2"), ("one/low/sums.pxd", "long", "double")):
        edit(name, old, new)
        assert not binaries_in_the_wheel()
        edit(name, new, old)


@pytest.mark.parametrize("mistake", ["cdef lung more(long x)\n", 'cdef extern from "absent.h":\n    pass\n'])
def test_a_mistake_in_the_source_fails_the_build(mistake):
    """One that Cython finds, and one that is left to the C compiler."""
    Path("two/high/user.py").unlink()
    Path("one/low/sums.pxd").write_text(mistake)
    done = build()
    assert done.returncode and "stay interpreted" not in done.stderr
    assert not list(Path().rglob("*.so"))
