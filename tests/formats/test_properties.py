"""Any problem survives any format, and any damage ends in a problem or in our own error."""

import contextlib
import csv
import io
import json
import random
import zipfile
from decimal import Decimal

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import bmatch
from tests.formats.files import load, npy, weights, workbook
from tests.formats.test_forms import LABELLED
from tests.problems import seeded

pytestmark = pytest.mark.slow

IDS = st.sampled_from(["007", "21-111", "no", "1.0", "null", "a b", 'say "x"', "a,b;c", "Ünal", "机器人", "r\n2"])
WEIGHTS = st.none() | st.integers(-5000, 5000).map(Decimal) | st.decimals(-5000, 5000, places=2)


@st.composite
def tables(draw):
    robots, tasks = (draw(st.lists(IDS, min_size=1, max_size=5, unique=True)) for _ in range(2))
    return robots, tasks, [[draw(WEIGHTS) for _ in tasks] for _ in robots]


def delimited(rows, delimiter, decimal, encoding):
    text = io.StringIO()
    spelt = str.maketrans(".,", ",." if decimal == "," else ".,")
    cells = ([f"{cell:,.2f}".translate(spelt) if isinstance(cell, Decimal) else cell for cell in row] for row in rows)
    csv.writer(text, delimiter=delimiter).writerows(cells)
    return text.getvalue().encode(encoding)


def plain(rows):
    return [[float(cell) if isinstance(cell, Decimal) else cell for cell in row] for row in rows]


WRITERS = {
    "comma.csv": lambda rows: delimited(rows, ",", ".", "utf-8"),
    "semicolon.csv": lambda rows: delimited(rows, ";", ",", "utf-8-sig"),
    "unicode.txt": lambda rows: delimited(rows, "\t", ".", "utf-16"),
    "book.xlsx": lambda rows: workbook(*plain(rows)),
    "rows.json": lambda rows: json.dumps(plain(rows)),
    "rows.yaml": lambda rows: yaml.safe_dump(plain(rows)),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("files")


@seeded(40)
@given(tables())
def test_a_problem_comes_back_from_every_format(folder, table):
    robots, tasks, cells = table
    pairs = [[r, t, w] for r, row in zip(robots, cells, strict=True) for t, w in zip(tasks, row, strict=True)]
    expected = {(robot, task): weight for robot, task, weight in pairs if weight is not None}
    matrix = [["robot", *tasks], *([robot, *row] for robot, row in zip(robots, cells, strict=True))]
    files = [
        (name, write(rows)) for name, write in WRITERS.items() for rows in (matrix, [["agent", "job", "value"], *pairs])
    ]
    listed = [dict(zip(("robot", "task", "weight"), each, strict=True)) for each in plain(pairs)]
    document = {"robots": robots, "tasks": tasks, "weights": listed}
    for name, content in [*files, ("p.json", json.dumps(document)), ("p.yaml", yaml.safe_dump(document))]:
        problem, _ = load(folder, name, content)
        assert (list(problem.robots), list(problem.tasks), weights(problem)) == (robots, tasks, expected), name

    problem, _ = load(folder, "p.npy", npy(np.array(plain(cells), float)))
    assert list(weights(problem).values()) == list(expected.values())


def damage(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(content) + 1)
        junk = [
            b"",
            rng.randbytes(1),
            content[rng.randrange(at + 1) : at],
            *b'" , ; \n - 9 e999 [ { & * : \0 <'.split(b" "),
        ]
        content[at : at + rng.choice([0, 0, 1, 1, 7, 10**6])] = rng.choice(junk)
    return bytes(content)


def damage_inside(content, rng):
    """The checksums stay right, so the damage reaches the XML reader."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w") as new:
        victim = rng.choice([name for name in old.namelist() if name.startswith("xl/") and "theme" not in name])
        for name in old.namelist():
            new.writestr(name, damage(old.read(name), rng) if name == victim else old.read(name))
    return result.getvalue()


@pytest.mark.parametrize("name", LABELLED)
def test_a_damaged_file_gives_a_problem_or_our_own_error(folder, name):
    rng, content, outcomes = random.Random(name), LABELLED[name], set()
    content = content.encode() if isinstance(content, str) else content
    for _ in range(60):
        harm = damage_inside if content.startswith(b"PK") and rng.random() < 0.7 else damage
        outcome = bmatch.InputError
        with contextlib.suppress(bmatch.InputError):
            outcome = type(load(folder, name, harm(content, rng), minimize=rng.random() < 0.5)[0])
        outcomes.add(outcome)
    assert bmatch.InputError in outcomes
