"""Refuse a bad file to write to before the work rather than after it."""

import os
from pathlib import Path

from bmatch_matching.errors import InputError

PLOT_SUFFIXES = (".png", ".svg")


def check_destination(out: Path | None, *, source: Path, flag: str = "--out") -> None:
    from bmatch.formats.results import check_suffix, is_stream

    if out is None:
        return
    check_suffix(out)
    if out.is_dir():
        raise InputError(f"{flag}: {out} is a folder")
    if not out.parent.is_dir():
        raise InputError(f"{flag}: there is no folder {out.parent}")
    if out.exists() and source.exists() and out.samefile(source):
        raise InputError(f"{flag}: {out} is the problem itself")
    if not os.access(out if is_stream(out) else out.resolve().parent, os.W_OK):
        raise InputError(f"{flag}: no permission to write {out}")


def check_plot(path: Path, *, source: Path) -> None:
    if path.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"--plot: {path} must end in {' or '.join(PLOT_SUFFIXES)}")
    check_destination(path, source=source, flag="--plot")
