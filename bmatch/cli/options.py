"""Arguments and options that several commands share."""

from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal

import typer

from bmatch_matching.errors import InputError


class Policy(StrEnum):
    AUCTION = "auction"
    PROPOSALS = "proposals"

    @property
    def literal(self) -> Literal["auction", "proposals"]:
        return "auction" if self is Policy.AUCTION else "proposals"


def _positive_seconds(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < float("inf"):
        raise InputError(f"--timeout: expected a number of seconds above 0, not {seconds:g}")
    return seconds


def parse_processes(text: str | None, flag: str = "--processes") -> int | Literal["each"] | None:
    if text is None:
        return None
    if text == "each":
        return "each"
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"{flag}: expected 'each' or a whole number above 0, not {text!r}")
    return int(text)


def parse_epsilon(text: str | None) -> int | Decimal | None:
    from bmatch.formats.numbers import is_number

    if text is None:
        return None
    if not is_number(text) or not 0 < float(text) < float("inf"):
        raise InputError(f"--epsilon: expected a number above 0, not {text!r}")
    return Decimal(text)


ProblemFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="CSV, TSV, XLSX, JSON, YAML or .npy; - for standard input.")
]
ResultFile = Annotated[Path, typer.Argument(metavar="RESULT", help="A JSON result, saved with --out or --json.")]

PolicyOption = Annotated[Policy, typer.Option(help="auction is fast; proposals is the paper, for small problems.")]
Seed = Annotated[int | None, typer.Option(min=0, metavar="N", help="Seed of the random choices.")]
Timeout = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", callback=_positive_seconds, help="Give the best matching seen after this long."),
]
MaxActivations = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Give the best matching seen after this many activations.")
]
Processes = Annotated[
    str | None,
    typer.Option(metavar="each|N", help="Node processes. By default one per agent up to 16 agents, then shared."),
]
Concurrency = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Agents that proposals activates at once; 1 is one at a time.")
]
Epsilon = Annotated[str | None, typer.Option(metavar="STEP", help="The step by which proposals moves an aspiration.")]
Split = Annotated[
    Literal["robots", "tasks", "fair"] | None,
    typer.Option(help="The core's best point for robots, its best for tasks, or their midpoint."),
]

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.", rich_help_panel="Output")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Also save the result: .json, .csv, .tsv or .xlsx.", rich_help_panel="Output"),
]
PlotFile = Annotated[
    Path | None,
    typer.Option(
        "--plot", metavar="FILE", help="Draw the matching and the way there, as PNG or SVG.", rich_help_panel="Output"
    ),
]
