"""The notice that an install made without a C compiler is slow."""

import logging
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path

NOTICE = (
    "bmatch was installed without a C compiler, so its inner loops are interpreted and large problems are slow. "
    "To mend that, install a C compiler and Python's headers (on Debian, gcc and python3-dev), "
    "and then bmatch again, with pip's --force-reinstall --no-cache-dir."
)


@cache
def warn_if_interpreted() -> None:
    """Once in a process. A build compiles all of its loops or none, so one package speaks for the rest."""
    spec = find_spec("bmatch_matching")
    if spec and spec.origin and not any(Path(spec.origin).parent.rglob(f"*{EXTENSION_SUFFIXES[0]}")):
        logging.getLogger("bmatch").warning(NOTICE)
