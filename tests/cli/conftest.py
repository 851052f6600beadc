import random
from pathlib import Path

import pytest


@pytest.fixture
def small(tmp_path: Path) -> Path:
    """Its largest total is 8.5 and its smallest is 3; `idle` has no partner."""
    path = tmp_path / "small.csv"
    path.write_text(",x,y\na,5,4.5\nb,4,-2\nidle,,\n")
    return path


@pytest.fixture
def hard(tmp_path: Path) -> Path:
    """Far more than `proposals` can finish."""
    rng = random.Random(0)
    rows = [["", *(f"t{task}" for task in range(30))]]
    rows += [[f"r{robot}", *(str(rng.randint(1, 10**6)) for _ in range(30))] for robot in range(30)]
    path = tmp_path / "hard.csv"
    path.write_text("".join(",".join(row) + "\n" for row in rows))
    return path
