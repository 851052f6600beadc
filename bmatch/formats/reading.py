"""What the user has said about a file, and what the readers have to say back."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

from bmatch.formats.picks import Picks
from bmatch_matching.errors import InputError

Format: TypeAlias = Literal["csv", "tsv", "xlsx", "json", "yaml", "npy"]
Layout: TypeAlias = Literal["matrix", "pairs", "choices"]


@dataclass
class Reading:
    """One reading of one file. None leaves a matter to be guessed; `bmatch.load` describes the options."""

    source: str
    minimize: bool = False
    format: Format | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    range: str | None = None
    layout: Layout | None = None
    header: bool | None = None
    labels: bool | None = None
    columns: tuple[str, ...] | None = None
    forbidden: tuple[str, ...] = ()
    pad: bool = False
    lists: bool | None = None
    ignore: Picks = field(default_factory=lambda: Picks("ignore"))
    keep: Picks = field(default_factory=lambda: Picks("keep"))
    capacities: Picks = field(default_factory=lambda: Picks("capacities"))
    minimums: Picks = field(default_factory=lambda: Picks("minimums"))

    remarks: list[str] = field(default_factory=list)  # Guesses, for the line that says what was understood.
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for name, choices in (("format", get_args(Format)), ("layout", get_args(Layout)), ("decimal", (".", ","))):
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"--{name}: expected {' or '.join(map(repr, choices))}, not {getattr(self, name)!r}")
        if self.columns is not None and (len(self.columns) != 3 or self.layout not in (None, "pairs")):
            raise InputError("--columns names the three columns of a pair list, as ROBOT,TASK,WEIGHT")

    def error(self, message: str, place: str = "") -> InputError:
        return InputError(f"{self.source}{', ' if place else ''}{place}: {message}")

    @property
    def picks(self) -> tuple[Picks, ...]:
        return self.ignore, self.keep, self.capacities, self.minimums

    def names_loads(self, name: str) -> bool:
        return name in self.capacities or name in self.minimums

    def warn_of_costs(self, sign: str) -> None:
        """Once, however many signs there are."""
        advice = "; for costs give --minimize"
        if not self.minimize and not any(warning.endswith(advice) for warning in self.warnings):
            self.warnings.append(sign + advice)

    def refuse(self, kind: str, *options: str) -> None:
        """An option that cannot apply is a misunderstanding, and ignoring it would hide that."""
        for name in options:
            if getattr(self, name) is not None:
                raise self.error(f"--{name} does not apply to {kind}")
