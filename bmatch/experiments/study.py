"""What every experiment is given: its seeds, its files and a way to report progress."""

import csv
import io
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bmatch.plots.canvas import write

FORMAT = 1


@dataclass(frozen=True)
class Study:
    name: str
    image: Path
    seed: int
    runs: int | None = None
    """Configurations for each curve or point, in place of the experiment's own number."""
    max_activations: int | None = None
    progress: Callable[[int, int], object] = lambda done, total: None

    def configurations(self, default: int) -> Iterator[np.random.Generator]:
        """A generator for each, which depends neither on how many there are nor on the other experiments."""
        total = self.runs or default
        for number in range(total):
            self.progress(number, total)
            yield np.random.default_rng([zlib.crc32(self.name.encode()), number, self.seed])
        self.progress(total, total)

    def save_table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([*header, "format"])
        writer.writerows([*row, FORMAT] for row in rows)
        write(self.image.with_suffix(".csv"), text.getvalue().encode())


def draw_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**62))
