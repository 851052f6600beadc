"""Matrices from other libraries, and results handed back."""

import csv
import json
import subprocess
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.sparse

import bmatch
from tests.formats.files import SAME, capacities, weights


@pytest.mark.parametrize("kinds", [None, {"x": "Float64", "y": "Int64"}, object])
def test_a_frame_keeps_its_labels(kinds):
    frame = pd.DataFrame([[0.1, None], [3, 1200]], index=["a", "b"], columns=["x", "y"])
    limits = pd.Series({"b": 3, "a": 2})
    problem = bmatch.Problem.from_matrix(frame.astype(kinds) if kinds else frame, robot_capacity=limits)
    assert (weights(problem), capacities(problem)) == (SAME, ([2, 3], [1, 1]))


def test_a_frame_of_mixed_columns_loses_no_digit():
    problem = bmatch.Problem.from_matrix(pd.DataFrame({"x": [2**53 + 1], "y": [1.0]}))
    assert weights(problem) == {("0", "x"): 2**53 + 1, ("0", "y"): 1}


@pytest.mark.parametrize("kind", [scipy.sparse.coo_array, scipy.sparse.csc_matrix])
def test_a_sparse_matrix_allows_the_pairs_that_it_stores(kind):
    matrix = kind(([5, 0, np.nan], ([1, 0, 0], [2, 1, 0])), shape=(3, 3))
    assert weights(bmatch.Problem.from_matrix(matrix)) == {("r1", "t2"): 0, ("r2", "t3"): 5}


@pytest.fixture
def result():
    return bmatch.solve(bmatch.Problem.from_pairs([("=1+1", "007", 7.5), ("Zoë", "@x", 2**53 + 1)]), split="robots")


def test_a_workbook_keeps_ids_as_text_and_every_digit(result, tmp_path):
    bmatch.save(result, tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert [[cell.value for cell in row[:3]] for row in book["Matches"]][1:] == [
        ["=1+1", "007", 7.5],
        ["Zoë", "@x", str(2**53 + 1)],
    ]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert dict(book["Summary"].values)["status"] == "core"


def test_csv_defuses_formulas(result, tmp_path):
    bmatch.save(result, tmp_path / "out.csv")
    rows = list(csv.reader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert rows[:2] == [["robot", "task", "weight", "robot_share", "task_share"], ["'=1+1", "007", "7.5", "7.5", "0"]]
    assert rows[2][:2] == ["Zoë", "'@x"]


def test_a_failed_save_leaves_the_old_file(result, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(bmatch.InputError, match="No space left"):
        bmatch.save(result, tmp_path / "out.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_command_reads_standard_input_says_what_it_read_and_saves_by_extension(cli):
    process = cli.start("solve", "-", "--forbidden", "x", "--json", "--out", "out.tsv", stdin=subprocess.PIPE)
    stdout, stderr = process.communicate("job;agent;cost\ndock;ada;7,5\nyard;ada;x\n")
    assert json.loads(stdout, parse_float=Decimal)["total"] == Decimal("7.5")
    understood, warning = stderr.splitlines()
    assert understood.startswith("standard input: pair list, 1 robot × 2 tasks, 1 forbidden pair")
    assert "for costs give --minimize" in warning
    assert (cli.folder / "out.tsv").read_text().splitlines()[1].startswith("ada\tdock\t7.5")
