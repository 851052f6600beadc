"""A figure of panels side by side, and its way to a file. No window, and none of pyplot's global state."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bmatch_matching.errors import InputError

_STYLE = {
    "svg.fonttype": "none",  # The viewer's fonts cover more scripts than Matplotlib's.
    "svg.hashsalt": "bmatch",  # With no date either, the same data gives the same bytes.
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "legend.frameon": False,
}


@contextmanager
def panels(path: Path, title: str, count: int = 2, height: float = 3.6) -> Iterator[list[Axes]]:
    """Draw on the axes inside the block; `path` is written at its end, in the format that its suffix names."""
    image = io.BytesIO()
    # The default style first: a user's matplotlibrc could send ids through LaTeX.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(9, height), layout="constrained")
        figure.suptitle(title, parse_math=False)
        yield [figure.add_subplot(1, count, place + 1) for place in range(count)]
        figure.savefig(image, format=path.suffix[1:].lower(), dpi=100, metadata={"Date": None})
    write(path, image.getvalue())


def write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
