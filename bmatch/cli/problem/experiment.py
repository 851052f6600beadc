"""`bmatch experiment`: redraw the paper's figures."""

import os
from functools import partial
from pathlib import Path
from typing import Annotated, Literal, get_args

from typer import Argument, Option

from bmatch.cli.console.terminal import emit, printable
from bmatch_matching.errors import InputError

Name = Literal["sample", "average", "capacities", "epsilon", "nodes", "messages", "all"]


def experiment(
    name: Annotated[Name, Argument(metavar="NAME", help=f"One of {', '.join(get_args(Name))}.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the figures and tables.")] = Path("figures"),
    image_format: Annotated[Literal["png", "svg"], Option("--format", help="The kind of image.")] = "png",
    seed: Annotated[int, Option(min=0, metavar="N", help="Seed of the problems and the runs.")] = 0,
    runs: Annotated[
        int | None, Option(min=1, metavar="N", help="Configurations to try, in place of each figure's own.")
    ] = None,
    max_activations: Annotated[
        int | None, Option(min=1, max=10**8, metavar="N", help="Stop each run after this many activations.")
    ] = None,
) -> None:
    """Draw the paper's figures, each with the CSV behind it."""
    _make_folder(out)

    from rich.console import Console
    from rich.progress import Progress, TaskID

    from bmatch.experiments import curves, messages, sample
    from bmatch.experiments.study import Study

    experiments = {
        "sample": sample.sample,
        "average": curves.average,
        "capacities": curves.capacities,
        "epsilon": curves.epsilon,
        "nodes": curves.nodes,
        "messages": messages.messages,
    }
    console = Console(stderr=True)

    def advance(bar: Progress, task: TaskID, done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)

    for each in experiments if name == "all" else [name]:
        image = out / f"{each}.{image_format}"
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            progress = partial(advance, bar, bar.add_task(each))
            experiments[each](Study(each, image, seed, runs, max_activations, progress))
        emit(printable(f"Wrote {image} and {image.with_suffix('.csv')}"))


def _make_folder(out: Path) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out: cannot make the folder {out}: {error.strerror}") from None
    if not os.access(out, os.W_OK):
        raise InputError(f"--out: no permission to write in {out}")
