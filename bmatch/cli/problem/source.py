"""The options of every command that reads a problem."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

import bmatch
from bmatch.cli.console.terminal import note
from bmatch.cli.options import spreads


def _problem(help: str, name: str, metavar: str | None = None) -> Any:
    return Option(name, help=help, metavar=metavar, rich_help_panel="Problem")


def _guess(help: str, name: str, metavar: str | None = None) -> Any:
    return Option(name, help=help, metavar=metavar, show_default=False, rich_help_panel="Overruling a guess")


_CAPACITY = "How many partners each {} may have: a number, or a table of id,capacity."
_MINIMUM = "How many partners each {} must have: a number, or a table of id,minimum."


@dataclass(frozen=True)
class Source:
    """The fields are the keywords of `bmatch.load`."""

    fill: Annotated[bool, _problem("As many matches as possible, then the largest total.", "--fill")] = False
    minimize: Annotated[bool, _problem("As many matches as possible, then the smallest total.", "--minimize")] = False
    robot_capacity: Annotated[str | None, _problem(_CAPACITY.format("robot"), "--robot-capacity", "N|FILE")] = None
    task_capacity: Annotated[str | None, _problem(_CAPACITY.format("task"), "--task-capacity", "N|FILE")] = None
    robot_minimum: Annotated[str | None, _problem(_MINIMUM.format("robot"), "--robot-minimum", "N|FILE")] = None
    task_minimum: Annotated[str | None, _problem(_MINIMUM.format("task"), "--task-minimum", "N|FILE")] = None
    forced: Annotated[
        list[str] | None, _problem("A pair that must be matched. May be repeated.", "--force", "ROBOT,TASK")
    ] = None
    load_penalty: Annotated[str | None, _problem("A robot's k-th match costs P × (k − 1).", "--load-penalty", "P")] = (
        None
    )
    transpose: Annotated[bool, _problem("Swap the sides: the rows are tasks.", "--transpose")] = False
    forbidden: Annotated[
        list[str] | None, _problem("A word or number that forbids a pair. May be repeated.", "--forbidden", "MARK")
    ] = None
    ignore: Annotated[
        list[str] | None, _problem("A row, column or agent to leave out. May be repeated.", "--ignore", "NAME")
    ] = None
    sheet: Annotated[str | None, _problem("A workbook's sheet, by name or number.", "--sheet", "NAME")] = None
    range: Annotated[str | None, _problem("The cells that hold the table.", "--range", "B3:H20")] = None

    format: Annotated[
        Literal["csv", "tsv", "xlsx", "json", "yaml", "npy"] | None, _guess("The file's format.", "--format", "NAME")
    ] = None
    layout: Annotated[Literal["matrix", "pairs", "choices"] | None, _guess("The table's shape.", "--layout")] = None
    header: Annotated[bool | None, _guess("Whether the first row holds names.", "--header/--no-header")] = None
    labels: Annotated[bool | None, _guess("Whether a matrix's first column holds ids.", "--labels/--no-labels")] = None
    columns: Annotated[
        str | None, _guess("A pair list's robot, task and weight, by name or number.", "--columns", "R,T,W")
    ] = None
    capacities: Annotated[
        list[str] | None, _guess("A row or column that holds capacities.", "--capacities", "NAME")
    ] = None
    minimums: Annotated[list[str] | None, _guess("A row or column that holds minimums.", "--minimums", "NAME")] = None
    keep: Annotated[list[str] | None, _guess("A row or column that does hold weights.", "--keep", "NAME")] = None
    lists: Annotated[bool | None, _guess("Whether a|b in a pair list is two ids.", "--lists/--no-lists")] = None
    delimiter: Annotated[str | None, _guess("A character, tab or space.", "--delimiter", "CHAR")] = None
    decimal: Annotated[str | None, _guess("The decimal mark.", "--decimal", ".|,")] = None
    encoding: Annotated[str | None, _guess("Such as cp1251.", "--encoding", "NAME")] = None
    pad: Annotated[bool, _guess("Fill short rows with forbidden pairs.", "--pad")] = False

    def given(self) -> dict[str, Any]:
        return {
            each.name: getattr(self, each.name) for each in fields(self) if getattr(self, each.name) != each.default
        }

    def load(self, file: Path) -> "bmatch.Problem":
        return bmatch.load(file, **self.given(), report=note)

    def load_with_result(self, file: Path, result_file: Path, doing: str) -> tuple["bmatch.Problem", "bmatch.Result"]:
        """Given no objective, or no load penalty, the result's own is used."""
        from bmatch.formats.results import read_result
        from bmatch_matching.problem.numbers import plain

        result, source = read_result(result_file), self
        if not (self.fill or self.minimize) and (result.fill or result.minimize):
            source = replace(self, fill=result.fill, minimize=result.minimize)
            note(f"{doing} with {'--minimize' if result.minimize else '--fill'}, as the result records.")
        said: list[str] = []
        problem = bmatch.load(file, **source.given(), report=said.append)
        if self.load_penalty is None and result.load_penalty and not problem.load_penalty and file.is_file():
            note(f"{doing} with --load-penalty {plain(result.load_penalty)}, as the result records.")
            return replace(source, load_penalty=plain(result.load_penalty)).load(file), result
        for line in said:
            note(line)
        return problem, result


reads_problem = spreads(Source)
