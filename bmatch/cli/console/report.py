"""A result, laid out for a person."""

from collections.abc import Iterable, Iterator

from rich.cells import cell_len

from bmatch.cli.console.terminal import number, printable
from bmatch_matching.result.result import Result
from bmatch_runtime.wording import count, listed

_ID_COLUMNS = 2
_UNMATCHED_SHOWN = 20


def render(result: Result, *, simulated: bool = False) -> str:
    """The summary comes last, where it stays on the screen after a long table."""
    table = [*_table(result), ""] if result.matches else []
    return "\n".join([*table, *_summary(result), _effort(result, simulated)])


def _table(result: Result) -> Iterator[str]:
    header = ["Robot", "Task", "Cost" if result.minimize else "Weight"]
    rows = [[printable(match.robot), printable(match.task), number(match.weight)] for match in result.matches]
    if not result.offset:
        header += ["Robot's share", "Task's share"]
        for row, match in zip(rows, result.matches, strict=True):
            row += [number(match.robot_share), number(match.task_share)]

    # Padded here because Rich's tables take seconds over thousands of rows, and cut long ids short.
    widths = [max(map(cell_len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, ["-" * width for width in widths], *rows):
        yield "  ".join(_pad(cell, widths[column], left=column < _ID_COLUMNS) for column, cell in enumerate(row))


def _pad(cell: str, width: int, *, left: bool) -> str:
    space = " " * (width - cell_len(cell))
    return cell + space if left else space + cell


def _summary(result: Result) -> Iterator[str]:
    measure = "cost" if result.minimize else "weight"
    yield f"Total {measure}: {number(result.total)} ({count(len(result.matches), 'match', 'matches')})"
    if result.load_penalty:
        yield f"Load penalty: {number(result.penalty)}, at {number(result.load_penalty)} a step"
    yield from _unmatched("robots", result.payoffs["robots"], {match.robot for match in result.matches})
    yield from _unmatched("tasks", result.payoffs["tasks"], {match.task for match in result.matches})
    if result.offset and result.matches:
        yield f"Shares include an offset of {number(result.offset)} per match; --json lists them."
    elif any(min(match.robot_share, match.task_share) < 0 for match in result.matches):
        yield "A share below 0 is paid by an agent that a minimum or a forced pair keeps from leaving."
    if result.rounding:
        yield f"The weights were rounded, which moves any total by at most {number(result.rounding)}."

    if result.status == "core":
        yield f"Core reached and certified: the total{with_penalty(result)} is optimal, and no group gains by leaving."
        return
    yield from (f"Misbehaving: {each}" for each in result.misbehaving)
    if result.unmet:
        yield f"Unfinished: the best matching seen is {count(result.unmet, 'partner')} short of the minimums."
        return
    yield "Unfinished: this is the best valid matching seen, and its shares may not be stable."
    if result.gap is not None:
        counting = ", counting the offset of each missing match" if result.offset else ""
        yield f"It is at most {number(result.gap)} from the optimum{counting}."


def with_penalty(result: Result) -> str:
    return f" {'plus' if result.minimize else 'less'} the penalty" if result.load_penalty else ""


def _unmatched(side: str, agents: Iterable[str], matched: set[str]) -> Iterator[str]:
    left = [agent for agent in agents if agent not in matched]
    if left:
        yield f"Unmatched {side}: {printable(listed(left, _UNMATCHED_SHOWN))}"


def _effort(result: Result, simulated: bool) -> str:
    stats = result.stats
    if not (simulated or stats.processes):
        return f"Solved centrally in {count(stats.activations, 'step')} and {stats.seconds:.2f} s."
    where = "simulated" if simulated else f"on {count(stats.processes, 'node process', 'node processes')}"
    return f"{count(stats.activations, 'activation')} and {count(stats.rpcs, 'RPC')} in {stats.seconds:.2f} s, {where}."
