"""Arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from bmatch_matching.errors import InputError
from bmatch_proto.calls import Policy


def setting(name: str, help: str, metavar: str | None = None, **limits: Any) -> Any:
    """An option that can also be given as a BMATCH_* variable."""
    return Option(f"--{name}", envvar=f"BMATCH_{name.upper().replace('-', '_')}", help=help, metavar=metavar, **limits)


def spreads(group: type) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show Typer the fields of a dataclass in place of the command's parameter of that type."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        shared = inspect.signature(group).parameters
        own = inspect.signature(command).parameters
        name = next(name for name, parameter in own.items() if parameter.annotation is group)
        parameters = [each for key in own for each in (shared.values() if key == name else [own[key]])]

        @functools.wraps(command)
        def wrapper(**given: Any) -> None:
            fields = {key: given.pop(key) for key in shared}
            command(**given, **{name: group(**fields)})

        signature = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in parameters])
        wrapper.__signature__ = signature  # type: ignore[attr-defined]
        wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
        return wrapper

    return decorate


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
    from bmatch.formats.cells.numbers import is_number

    if text is None:
        return None
    if not is_number(text) or not 0 < float(text) < float("inf"):
        raise InputError(f"--epsilon: expected a number above 0, not {text!r}")
    return Decimal(text)


def check_trace(trace: Path | None, *others: Path | None) -> None:
    """The trace is opened for writing at the start, so it must not be one of the command's other files."""
    for other in others:
        if trace is None or other is None:
            continue
        if trace.resolve() == other.resolve() or (trace.exists() and other.exists() and trace.samefile(other)):
            raise InputError(f"--trace: it would overwrite {other}")


ProblemFile = Annotated[
    Path, Argument(metavar="FILE", help="CSV, TSV, XLSX, JSON, YAML or .npy; - for standard input.")
]
ResultFile = Annotated[Path, Argument(metavar="RESULT", help="A JSON result, saved with --out or --json.")]

PolicyOption = Annotated[Policy, Option(help="auction is fast; proposals is the paper, for small problems.")]
Seed = Annotated[int | None, Option(min=0, metavar="N", help="Seed of the random choices.")]
Timeout = Annotated[
    float | None,
    Option(metavar="SECONDS", callback=_positive_seconds, help="Give the best matching seen after this long."),
]
MaxActivations = Annotated[
    int | None, Option(min=1, metavar="N", help="Give the best matching seen after this many activations.")
]
Processes = Annotated[
    str | None,
    Option(metavar="each|N", help="Node processes. By default one per agent up to 16 agents, then shared."),
]
Concurrency = Annotated[
    int | None, Option(min=1, metavar="N", help="Agents that proposals activates at once; 1 is one at a time.")
]
Epsilon = Annotated[str | None, Option(metavar="STEP", help="The step by which proposals moves an aspiration.")]
Split = Annotated[
    Literal["robots", "tasks", "fair"] | None,
    Option(help="The core's best point for robots, its best for tasks, or their midpoint."),
]

Json = Annotated[bool, Option("--json", help="Print the result as JSON.", rich_help_panel="Output")]
Out = Annotated[
    Path | None,
    Option(metavar="FILE", help="Also save the result: .json, .csv, .tsv or .xlsx.", rich_help_panel="Output"),
]
PlotFile = Annotated[
    Path | None,
    Option(
        "--plot", metavar="FILE", help="Draw the matching and the way there, as PNG or SVG.", rich_help_panel="Output"
    ),
]

_TRACE_HELP = "Write each message between agents here, as a line of JSON."
Trace = Annotated[Path | None, Option(metavar="FILE", help=_TRACE_HELP, rich_help_panel="Output")]
TraceSetting = Annotated[Path | None, setting("trace", _TRACE_HELP, "FILE")]
PolicySetting = Annotated[Policy, setting("policy", "The same for every part of a cluster.")]
Tls = Annotated[Path | None, setting("tls", "This part's folder of keys, from `bmatch certs`.", "DIR")]
Insecure = Annotated[bool, setting("insecure", "Allow listening beyond loopback without TLS.")]
Http = Annotated[str, setting("http", "Where to serve the HTTP routes, or 'off'.", "HOST:PORT")]
InsecureHttp = Annotated[bool, setting("insecure-http", "Allow the HTTP routes, which have no TLS, beyond loopback.")]
