"""Robots and tasks agree on the best many-to-many assignment, and on a stable split of its value.

Names are imported on first use: every node process imports this package, and must start fast and stay small.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bmatch.certs import issue_certificates
    from bmatch.fleet.client import Fleet, TaskStatus
    from bmatch.fleet.jobs import Job, Task
    from bmatch.fleet.robot import Robot
    from bmatch.fleet.serve import serve_fleet, serve_task_node
    from bmatch.formats.loader import load
    from bmatch.formats.results import save
    from bmatch.launcher import run
    from bmatch.services import serve_coordinator, serve_node
    from bmatch.simulator import simulate
    from bmatch_coordinator.progress import Progress
    from bmatch_matching.certificate import verify
    from bmatch_matching.errors import (
        BmatchError,
        ClusterError,
        FleetError,
        FleetUnavailable,
        InputError,
        InputWarning,
        JobRevoked,
        VerificationError,
    )
    from bmatch_matching.explain import Explanation, explain
    from bmatch_matching.problem import Problem
    from bmatch_matching.result import Match, Result, Stats
    from bmatch_matching.solver import solve

    __version__: str

__all__ = [
    "BmatchError",
    "ClusterError",
    "Explanation",
    "Fleet",
    "FleetError",
    "FleetUnavailable",
    "InputError",
    "InputWarning",
    "Job",
    "JobRevoked",
    "Match",
    "Problem",
    "Progress",
    "Result",
    "Robot",
    "Stats",
    "Task",
    "TaskStatus",
    "VerificationError",
    "__version__",
    "explain",
    "issue_certificates",
    "load",
    "run",
    "save",
    "serve_coordinator",
    "serve_fleet",
    "serve_node",
    "serve_task_node",
    "simulate",
    "solve",
    "verify",
]

_HOMES = {
    "BmatchError": "bmatch_matching.errors",
    "ClusterError": "bmatch_matching.errors",
    "Explanation": "bmatch_matching.explain",
    "Fleet": "bmatch.fleet.client",
    "FleetError": "bmatch_matching.errors",
    "FleetUnavailable": "bmatch_matching.errors",
    "InputError": "bmatch_matching.errors",
    "InputWarning": "bmatch_matching.errors",
    "Job": "bmatch.fleet.jobs",
    "JobRevoked": "bmatch_matching.errors",
    "Match": "bmatch_matching.result",
    "Problem": "bmatch_matching.problem",
    "Progress": "bmatch_coordinator.progress",
    "Result": "bmatch_matching.result",
    "Robot": "bmatch.fleet.robot",
    "Stats": "bmatch_matching.result",
    "Task": "bmatch.fleet.jobs",
    "TaskStatus": "bmatch.fleet.client",
    "VerificationError": "bmatch_matching.errors",
    "explain": "bmatch_matching.explain",
    "issue_certificates": "bmatch.certs",
    "load": "bmatch.formats.loader",
    "run": "bmatch.launcher",
    "save": "bmatch.formats.results",
    "serve_coordinator": "bmatch.services",
    "serve_fleet": "bmatch.fleet.serve",
    "serve_node": "bmatch.services",
    "serve_task_node": "bmatch.fleet.serve",
    "simulate": "bmatch.simulator",
    "solve": "bmatch_matching.solver",
    "verify": "bmatch_matching.certificate",
}

if not TYPE_CHECKING:  # A type checker that saw __getattr__ would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name == "__version__":
            value = import_module("importlib.metadata").version("bmatch")
        elif name in _HOMES:
            value = getattr(import_module(_HOMES[name]), name)
        else:
            raise AttributeError(f"module 'bmatch' has no attribute {name!r}")
        globals()[name] = value
        return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
