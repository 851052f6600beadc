"""hatch_build.py, on a small project of its own."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

FILES = {
    "pyproject.toml": 'tool.hatch.build.targets.wheel.packages = ["one/low", "two/high"]',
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


@pytest.mark.parametrize("mistake", ["cdef lung more(long x)\n", 'cdef extern from "absent.h":\n    pass\n'])
def test_a_mistake_in_the_source_fails_the_build(mistake):
    """One that Cython finds, and one that is left to the C compiler."""
    Path("two/high/user.py").unlink()
    Path("one/low/sums.pxd").write_text(mistake)
    done = build()
    assert done.returncode and "stay interpreted" not in done.stderr
    assert not list(Path().rglob("*.so"))
