"""The maps, robots and tasks of the League of Robot Runners start kit."""

import os
import sys
from collections import deque
from pathlib import Path


def data_folder() -> Path:
    if not os.environ.get("BMATCH_DATA"):
        sys.exit("Set BMATCH_DATA to the folder of public problems.")
    return Path(os.environ["BMATCH_DATA"])


class Floor:
    """A place is `row * width + column`. A task is at its first stop."""

    def __init__(self, name: str) -> None:
        folder = data_folder() / "robots" / name
        rows = next(folder.glob("*.map")).read_text().splitlines()[4:]
        self.width = len(rows[0])
        self.open = {k for k, cell in enumerate("".join(rows)) if cell != "@"}
        self.robots, self.tasks = (
            [int(line.split(",")[0]) for line in next(folder.glob(kind)).read_text().splitlines()[2:] if line.strip()]
            for kind in ("*.agents", "*.tasks")
        )

    def distances(self, start: int) -> dict[int, int]:
        """Steps from `start` to every place that it can reach."""
        steps, queue = {start: 0}, deque([start])
        while queue:
            place = queue.popleft()
            column = place % self.width
            sideways = [place - 1] * (column > 0) + [place + 1] * (column < self.width - 1)
            for other in (place - self.width, place + self.width, *sideways):
                if other in self.open and other not in steps:
                    steps[other] = steps[place] + 1
                    queue.append(other)
        return steps
