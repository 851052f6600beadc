"""Compiles every module whose first line begins `# cython:`.

Hatchling calls this for a wheel or an editable install. Run as a script, it brings a checkout up to date in place.
Where nothing can be compiled the modules stay interpreted, but a mistake in one of them always fails the build.

Compiling takes minutes, so a wheel can borrow its binaries: set BMATCH_PRECOMPILED to a tree that was brought up to
date on the same machine. They are taken only if they were made from the very same text. `hatch_build.py --extract DIR`
writes the smallest such tree, which lets an image keep its compiled layer until a compiled module changes.
"""

import argparse
import hashlib
import json
import os
import shutil
import sys
import sysconfig
import tomllib
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

if TYPE_CHECKING:
    from setuptools import Extension

MARK = b"# cython:"
SUFFIX: str = sysconfig.get_config_var("EXT_SUFFIX")
# A fused multiply-add would round differently from the interpreter.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off"]
PROBE = "#include <Python.h>\nPyMODINIT_FUNC PyInit_probe(void) { return NULL; }\n"


@dataclass(frozen=True)
class MarkedModule:
    name: str
    source: Path

    @property
    def binary(self) -> str:
        """Its path in a wheel."""
        return self.name.replace(".", "/") + SUFFIX

    @property
    def in_place(self) -> Path:
        return self.source.with_suffix(SUFFIX)


class SourceTree:
    def __init__(self, root: Path) -> None:
        project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))
        self.packages = [root / folder for folder in project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]]
        self.records = root / "build" / "compiled"
        self.modules = [
            MarkedModule(".".join(source.relative_to(package.parent).with_suffix("").parts), source)
            for package in self.packages
            for source in sorted(package.rglob("*.py"))
            if source.read_bytes().startswith(MARK)
        ]

    def compile(self, modules: list[MarkedModule], scratch: Path) -> bool:
        """Leave each module's binary under `scratch`. False if this machine cannot compile anything."""
        from Cython.Build import cythonize
        from setuptools import Extension

        if not can_compile(scratch):
            return False
        extensions = cythonize(  # type: ignore[no-untyped-call]
            [Extension(each.name, [os.path.relpath(each.source)], extra_compile_args=FLAGS) for each in modules],
            include_path=[str(package.parent) for package in self.packages],
            build_dir=str(scratch / "c"),
            nthreads=min(len(modules), os.cpu_count() or 1),
            language_level=3,
        )
        build_extensions(extensions, scratch)
        return True

    def compile_in_place(self) -> None:
        """Afterwards a binary stands beside a source only if it was made from that very text."""
        digests = self._digests()
        fresh = {each.in_place for each in self.modules if self._recorded(each) == digests[each.name]}
        for binary in set(self._files(f"*{SUFFIX}")) - fresh:
            binary.unlink()
        stale = [each for each in self.modules if not each.in_place.exists()]
        with TemporaryDirectory() as scratch:
            if stale and self.compile(stale, Path(scratch)):
                self.records.mkdir(parents=True, exist_ok=True)
                for each in stale:
                    shutil.move(Path(scratch, each.binary), each.in_place)
                    self._record(each).write_text(digests[each.name])

    def borrow(self, lender: "SourceTree", scratch: Path) -> bool:
        """Like `compile` for every module, but by copying. False if `lender` lacks one, or made it from other text."""
        if self._digests() != {each.name: lender._recorded(each) for each in lender.modules if each.in_place.exists()}:
            return False
        for each in lender.modules:
            (scratch / each.binary).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(each.in_place, scratch / each.binary)
        return True

    def extract(self, folder: Path) -> None:
        """Copy all that compiling reads, and no more. The result is the same wherever the packages lay."""
        needed = {*self._files("*.pxd"), *(each.source for each in self.modules)}
        for package in self.packages:
            for path in needed.intersection(package.rglob("*")):
                inside = path.relative_to(package.parent)
                for parent in reversed(inside.parents[:-1]):
                    (folder / parent).mkdir(parents=True, exist_ok=True)
                    (folder / parent / "__init__.py").touch()
                shutil.copyfile(path, folder / inside)
        names = json.dumps(sorted(package.name for package in self.packages))
        (folder / "pyproject.toml").write_text(f"tool.hatch.build.targets.wheel.packages = {names}\n")
        shutil.copyfile(__file__, folder / "hatch_build.py")

    def _digests(self) -> dict[str, str]:
        """By module, of all the text that its binary depends on."""
        shared = b"".join([Path(__file__).read_bytes(), *sorted(path.read_bytes() for path in self._files("*.pxd"))])
        return {each.name: hashlib.sha256(shared + each.source.read_bytes()).hexdigest() for each in self.modules}

    def _files(self, pattern: str) -> list[Path]:
        return sorted(path for package in self.packages for path in package.rglob(pattern))

    def _record(self, module: MarkedModule) -> Path:
        return self.records / f"{module.name}{SUFFIX}.sha256"

    def _recorded(self, module: MarkedModule) -> str | None:
        return self._record(module).read_text() if self._record(module).exists() else None


def build_extensions(extensions: "list[Extension]", scratch: Path) -> None:
    from setuptools import Distribution

    distribution = Distribution({"ext_modules": extensions})
    command = distribution.get_command_obj("build_ext")
    command.build_lib, command.build_temp, command.parallel = str(scratch), str(scratch / "objects"), os.cpu_count()
    distribution.run_command("build_ext")


def can_compile(scratch: Path) -> bool:
    """Tried on an empty extension, so that a missing compiler is never confused with a mistake of ours."""
    from setuptools import Extension
    from setuptools.errors import BaseError, CCompilerError

    source = scratch / "probe.c"
    source.write_text(PROBE)
    try:
        build_extensions([Extension("probe", [str(source)], extra_compile_args=FLAGS)], scratch)
    except (BaseError, CCompilerError, OSError) as error:
        print(f"No C compiler, or no Python headers, so bmatch's loops stay interpreted: {error}", file=sys.stderr)
        return False
    return True


def stand_in_for_cython(scratch: Path) -> list[str]:
    """Interpreted modules run `import cython`, for which one small file of Cython's is enough.

    Its folder goes on the path after site-packages, so it neither overwrites nor hides a real Cython.
    """
    from Cython import Shadow

    folder = "bmatch_interpreted"
    (scratch / folder).mkdir()
    shutil.copyfile(Shadow.__file__, scratch / folder / "cython.py")
    (scratch / f"{folder}.pth").write_text(f"{folder}\n")
    return [f"{folder}/cython.py", f"{folder}.pth"]


class CompileHook(BuildHookInterface):  # type: ignore[type-arg]
    scratch: TemporaryDirectory[str] | None = None

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = TemporaryDirectory()
        tree, scratch = SourceTree(Path(self.root)), Path(self.scratch.name)
        lender = os.environ.get("BMATCH_PRECOMPILED")
        if version == "editable":
            tree.compile_in_place()
            added = stand_in_for_cython(scratch)
        elif (lender and tree.borrow(SourceTree(Path(lender)), scratch)) or tree.compile(tree.modules, scratch):
            build_data.update(pure_python=False, infer_tag=True)
            added = [each.binary for each in tree.modules]
        else:
            added = stand_in_for_cython(scratch)
        build_data["force_include"].update({str(scratch / name): name for name in added})

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self.scratch:
            self.scratch.cleanup()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--extract", metavar="DIR", type=lambda name: Path(name).absolute())
    destination = parser.parse_args().extract
    os.chdir(Path(__file__).parent)
    if destination:
        SourceTree(Path.cwd()).extract(destination)
    else:
        SourceTree(Path.cwd()).compile_in_place()
