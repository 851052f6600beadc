"""The script that a fleet's folder gets, so that nobody has to remember its options."""

import shlex
from collections.abc import Mapping
from pathlib import Path

from bmatch.cli.console.terminal import note
from bmatch.cli.deploy.common import spare_foreign_file, write_files
from bmatch_matching.errors import InputError

SCRIPT = "redeploy"
_HEADER = (
    "#!/bin/sh\n# Written by `bmatch deploy`. It writes this folder again, with these options and any that you add.\n"
)
_IGNORED = "keys/\n.env\n*.sqlite\ndeploy/bridge/\nmanifests/secrets.yaml\n"


def check_folder(out: Path) -> None:
    """A folder inside a fleet's own would get a new authority, and often the running fleet's name too."""
    spare_foreign_file(out / SCRIPT, _HEADER)
    for folder in out.resolve().parents:
        if _recorded(folder) is not None:
            raise InputError(f"--out: {out} lies inside a fleet's folder; to update that fleet, run {folder / SCRIPT}")


def write_script(out: Path, kind: str, options: Mapping[str, object]) -> None:
    """Paths in `options` are as seen from `out`."""
    given = {name: value for name, value in options.items() if value is not None and value is not False}
    if dropped := [each for each in _recorded(out) or () if each[2:].partition("=")[0] not in given]:
        note(f"Warning: the last run here also had {shlex.join(dropped)}. To keep that, give it to {out / SCRIPT}.")
    words = [f"--{name}" if value is True else f"--{name}={value}" for name, value in given.items()]
    command = shlex.join(["bmatch", "deploy", kind, "--fleet", "--out=.", *words])
    write_files(out, {SCRIPT: f'{_HEADER}cd "$(dirname "$0")" || exit\nexec {command} "$@"\n'})
    (out / SCRIPT).chmod(0o755)
    if not (out / ".gitignore").exists():
        write_files(out, {".gitignore": _IGNORED})


def _recorded(folder: Path) -> list[str] | None:
    try:
        text = (folder / SCRIPT).read_text()
        words = shlex.split(text.removeprefix(_HEADER)) if text.startswith(_HEADER) else []
        return [word for word in words[words.index("--out=.") + 1 :] if word.startswith("--")]
    except (OSError, ValueError):
        return None
