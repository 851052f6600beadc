"""The usual forms of `node` and `solve`, without Typer, which would be a third of their start-up.

Each exits when it has done the job, and returns at once for help, a mistake or a rarer option.
"""

import os
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

import bmatch
from bmatch.cli.interrupts import until_signalled
from bmatch.cli.output import check_destination, deliver
from bmatch.cli.terminal import note
from bmatch_proto.calls import POLICIES

DEFAULT_LISTEN = "127.0.0.1:7401"
_NODE_SETTINGS = ("config", "listen", "policy", "state", "tls")


def node(words: list[str]) -> None:
    flags = _parse(words, _NODE_SETTINGS)
    if flags is None or "BMATCH_INSECURE" in os.environ:
        return
    variables = {name: value for name in _NODE_SETTINGS if (value := os.environ.get(f"BMATCH_{name.upper()}"))}
    given: dict[str, Any] = {"listen": DEFAULT_LISTEN, **variables, **flags}
    if "config" in given and given.get("policy", "auction") in POLICIES:
        until_signalled(lambda stop: bmatch.serve_node(**given, stop=stop))
        sys.exit(0)


def solve(words: list[str]) -> None:
    given = _parse(words[1:], ("robot-capacity", "task-capacity", "out"), ("fill", "minimize", "json"))
    if given is None or not words or words[0].startswith("-"):
        return
    file, as_json, out = Path(words[0]), given.pop("json", False), Path(given.pop("out")) if "out" in given else None
    check_destination(out, source=file)
    problem = bmatch.load(file, **given, report=note)
    deliver(problem, bmatch.solve(problem), as_json=as_json, out=out)
    sys.exit(0)


def _parse(words: list[str], options: Collection[str], switches: Collection[str] = ()) -> dict[str, Any] | None:
    given: dict[str, Any] = {}
    rest = iter(words)
    for word in rest:
        name = word[2:] if word.startswith("--") else ""
        value = True if name in switches else next(rest, None) if name in options else None
        if value is None:
            return None
        given[name.replace("-", "_")] = value
    return given
