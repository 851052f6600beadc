"""`bmatch fleet replay`."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bmatch.cli.console.destinations import check_plot
from bmatch.cli.console.terminal import emit, note
from bmatch.cli.options import Json
from bmatch_matching.errors import InputError
from bmatch_runtime.wording import count, quote


def _reading(help: str, metavar: str) -> Any:
    return Option(help=help, metavar=metavar, rich_help_panel="Reading the log")


def replay(
    orders: Annotated[
        Path, Argument(metavar="ORDERS", help="A table of at, from_x, from_y, to_x and to_y; - for standard input.")
    ],
    robots: Annotated[str, Option(metavar="N,N,...", help="The fleet sizes to try.")],
    speed: Annotated[float, Option(metavar="M/S", help="Of every robot, loaded or empty.")] = 1,
    handling: Annotated[float, Option(metavar="SECONDS", help="To load and unload one order, in all.")] = 10,
    map: Annotated[
        Path | None, Option(metavar="FILE", help="A League of Robot Runners grid. Without it, ways are straight.")
    ] = None,
    age_weight: Annotated[
        float, Option(metavar="W", help="For lookahead: what an order gains for each second that it has waited.")
    ] = 0.1,
    switch_cost: Annotated[
        float, Option(metavar="SECONDS", help="For lookahead: what a robot loses by turning to another order.")
    ] = 2,
    sheet: Annotated[str | None, _reading("A workbook's sheet, by name or number.", "NAME")] = None,
    range: Annotated[str | None, _reading("The cells that hold the table.", "B3:H20")] = None,
    delimiter: Annotated[str | None, _reading("A character, tab or space.", "CHAR")] = None,
    decimal: Annotated[str | None, _reading("The decimal mark.", ".|,")] = None,
    encoding: Annotated[str | None, _reading("Such as cp1251.", "NAME")] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the table, as PNG or SVG.", rich_help_panel="Output")
    ] = None,
    as_json: Json = False,
) -> None:
    """How many robots a log of orders needs, and what looking ahead saves. It needs no running fleet."""
    from bmatch.formats.parsers.text import name_of
    from bmatch.formats.reading import Reading
    from bmatch.replay import report, run
    from bmatch.replay.floors import read_map
    from bmatch.replay.orders import read_orders

    sizes, settings = _sizes(robots, run.MAX_ROBOTS), run.Settings(speed, handling, age_weight, switch_cost)
    if plot is not None:
        check_plot(plot, source=orders)
    reading = Reading(
        name_of(orders), sheet=sheet, range=range, delimiter=delimiter, decimal=decimal, encoding=encoding
    )
    table, where = read_orders(orders, reading)
    title = f"{count(len(table), 'order')} over {table[:, 0].max() - table[:, 0].min():,.0f} s"
    note(", ".join([f"{reading.source}: {title}", *reading.remarks]))
    for warning in reading.warnings:
        note(f"warning: {warning}")

    with _progress(len(table) * len(sizes) * len(run.POLICIES)) as begin:
        log = run.Log(table, read_map(map) if map else None, where)
        runs = [
            run.replay(log, size, policy, settings, begin(f"{count(size, 'robot')}, {policy}"))
            for size in sizes
            for policy in run.POLICIES
        ]
    figures = [report.figures(each) for each in runs]
    emit(json.dumps({"runs": figures}, indent=2) if as_json else report.render(runs), as_json=as_json)
    if plot is not None:
        from bmatch.plots.replay import draw_replay

        draw_replay(plot, title, figures)


def _sizes(text: str, most: int) -> list[int]:
    words = text.replace(",", " ").split()
    if not words or not all(word.isdecimal() and len(word) < 10 and 1 <= int(word) <= most for word in words):
        raise InputError(f"--robots: expected whole numbers from 1 to {most}, as in 10,20, not {quote(text)}")
    return list(dict.fromkeys(int(word) for word in words))


@contextmanager
def _progress(total: int) -> Iterator[Callable[[str], Callable[[], None]]]:
    """A bar on a terminal. What it yields takes a run's name, and returns what to call after each order."""
    from rich.console import Console
    from rich.progress import Progress

    hidden = not sys.stderr.isatty()
    bar = Progress(console=Console(stderr=True, quiet=hidden), transient=True, redirect_stdout=False, disable=hidden)
    task = bar.add_task("measuring distances", total=total)

    def begin(name: str) -> Callable[[], None]:
        bar.update(task, description=name)
        return lambda: bar.advance(task)

    with bar:
        yield begin
