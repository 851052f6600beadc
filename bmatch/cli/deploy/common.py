"""What the commands of `bmatch deploy` share."""

import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bmatch.cli.console.terminal import emit, printable
from bmatch_matching.errors import InputError

Folder = Annotated[Path, Option("--out", metavar="DIR", help="Where to write the files.")]
Nodes = Annotated[
    str | None, Option(metavar="each|N", help="By default one per agent up to 16, then shared. A fleet has 1.")
]
ProblemOrNone = Annotated[
    Path | None, Argument(metavar="FILE", help="CSV, TSV, XLSX, JSON, YAML or .npy; - for standard input.")
]


def say(*words: object) -> None:
    """A command for the user's shell."""
    emit(printable(shlex.join(map(str, words))))


def write_files(folder: Path, files: Mapping[str, str | bytes], *, private: bool = False) -> None:
    try:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if private:
                (folder / name).touch(0o600)
                (folder / name).chmod(0o600)  # It may be there already, with another mode.
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise InputError(f"--out: cannot write {error.filename}: {error.strerror}") from None


def check_image(image: str | None) -> None:
    if image is not None and not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.:/@-]*", image):
        raise InputError(f"--image: expected a name such as bmatch:local, not {image!r}")


def spare_foreign_file(path: Path, header: str) -> None:
    try:
        with path.open("rb") as existing:
            ours = existing.read(len(header)) == header.encode()
    except OSError:
        return  # Nothing to lose, or writing will fail and say why.
    if not ours:
        raise InputError(f"--out: {path} was not written by this command; move it, or choose another folder")
