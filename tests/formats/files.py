"""Small files for the readers, and a plain view of what was read."""

import io
import json
from decimal import Decimal

import numpy as np
import openpyxl

import bmatch


def write(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def load(folder, name, content, **options):
    """The problem, and what was said about it."""
    said = []
    return bmatch.load(write(folder, name, content), report=said.append, **options), "\n".join(said)


def weights(problem):
    rows = np.repeat(np.arange(len(problem.robots)), np.diff(problem.starts))
    return {
        (problem.robots[row], problem.tasks[column]): int(count) * problem.unit
        for row, column, count in zip(rows, problem.columns, problem.weights, strict=True)
    }


def capacities(problem):
    return problem.robot_capacity.tolist(), problem.task_capacity.tolist()


def workbook(*rows, edit=None, **other_sheets):
    """Written by another library than the ones that bmatch uses."""
    book = openpyxl.Workbook()
    for sheet, table in [
        (book.active, rows),
        *((book.create_sheet(name), each) for name, each in other_sheets.items()),
    ]:
        for row in table:
            sheet.append(row)
    if edit:
        edit(book.active)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def npy(array):
    content = io.BytesIO()
    np.save(content, array)
    return content.getvalue()


def pair(**changes):
    return {"robot": "r", "task": "t", "weight": 1} | changes


def document(**changes):
    return json.dumps({"robots": [{"id": "r"}], "tasks": [{"id": "t"}], "weights": [pair()]} | changes)


SAME = {("a", "x"): Decimal("0.1"), ("b", "x"): 3, ("b", "y"): 1200}
