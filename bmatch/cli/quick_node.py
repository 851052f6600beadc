"""`bmatch node` without Typer, which would be a third of a node's start-up and a fifth of its memory."""

import os
import sys
from typing import Any

import bmatch
from bmatch.cli.interrupts import until_signalled
from bmatch_proto.calls import POLICIES

DEFAULT_LISTEN = "127.0.0.1:7401"
_SETTINGS = ("config", "listen", "policy", "state", "tls")


def serve_if_plain(words: list[str]) -> None:
    """Serve and exit, if the settings are well formed. Help, mistakes and `--insecure` are left to Typer."""
    given: dict[str, Any] = {"listen": DEFAULT_LISTEN}
    given |= {name: value for name in _SETTINGS if (value := os.environ.get(f"BMATCH_{name.upper()}"))}
    flags = {f"--{name}": name for name in _SETTINGS}
    if len(words) % 2 or not flags.keys() >= set(words[::2]) or "BMATCH_INSECURE" in os.environ:
        return
    given |= {flags[flag]: value for flag, value in zip(words[::2], words[1::2], strict=True)}
    if "config" in given and given.get("policy", "auction") in POLICIES:
        until_signalled(lambda stop: bmatch.serve_node(**given, stop=stop))
        sys.exit(0)
