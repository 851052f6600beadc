"""Files as they are published or packed, numbers for "never", and hints that can be followed."""

import gzip
import json
import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter

import bmatch
from bmatch.formats.parsers import text
from tests.formats.files import SAME, load, npy, weights, workbook, write

MISREAD = Path(__file__).with_name("misread")


@pytest.mark.parametrize(
    ("name", "total"), [("sentinel_3x3.csv", "0.4"), ("sentinel_maxsize.csv", 3), ("size2.txt", 9), ("wrapped.txt", 14)]
)
def test_the_misread_files_give_the_right_total(cli, name, total):
    cli("solve", MISREAD / name, "--minimize", "--out", "result.json")
    assert bmatch.Result.from_json((cli.folder / "result.json").read_text()).total == Decimal(total)
    cli("verify", MISREAD / name, "result.json")


def test_json_is_utf8_in_any_locale(tmp_path):
    def printed(*arguments):
        environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
        command = [sys.executable, "-m", "bmatch", *arguments, "--json"]
        return json.loads(subprocess.run(command, env=environment, capture_output=True, check=True).stdout.decode())

    problem, result = MISREAD / "accent.csv", tmp_path / "result.json"
    assert printed("solve", problem, "--out", result)["matches"][0]["robot"] == "Zoë"
    assert printed("explain", problem, result, "x")["matches"][0]["robot"] == "Zoë"


@pytest.mark.parametrize(
    "cell", ["1e16", "9223372036854775807", "9223372036854775808", "-1e300", "1.7976931348623157e308", "1" + "0" * 40]
)
def test_a_huge_cell_is_read_to_its_last_digit(tmp_path, cell):
    problem, said = load(tmp_path, "p.csv", f",x,y\na,0.000001,{cell}\nb,3,2.5\n")
    held = [bmatch.explain(problem, bmatch.solve(problem), "a", task).pair.weight for task in "xy"]
    assert (held, problem.rounding, "warning" in said) == ([Decimal("0.000001"), Decimal(cell)], 0, False)


def test_a_deployment_refuses_what_needs_tiers_and_its_hint_works(cli):
    problem = MISREAD / "sentinel_3x3.csv"
    refusal = cli("deploy", "local", problem, "--minimize", "--out", "parts", exits=2).stderr
    assert "robot 'ann', task 'z': the weight 1e+16" in refusal and "--forbidden" in refusal
    cli("deploy", "local", problem, "--minimize", "--out", "parts", "--forbidden", "1e16")


def test_a_total_beyond_the_largest_float_can_be_drawn_and_saved(cli):
    write(cli.folder, "p.csv", ",x,y\na,1.7e308,0.5\nb,0.25,1.7e308\n")
    assert "34" + "0" * 307 in cli("simulate", "p.csv", "--plot", "p.png", "--out", "p.xlsx").stdout
    assert (cli.folder / "p.png").stat().st_size > 1000


@pytest.mark.parametrize("size", [2, 3, 6, 13])
@pytest.mark.parametrize("per_line", [1, 3, 5, 12, 1000])
@pytest.mark.parametrize("options", [{}, {"pad": True}])
def test_a_size_and_then_wrapped_numbers(tmp_path, size, per_line, options):
    costs = np.random.default_rng(size).integers(14, 100, size * size).tolist()
    lines = (" " + " ".join(map(str, costs[k : k + per_line])) + " " for k in range(0, len(costs), per_line))
    problem, _ = load(tmp_path, "assign.txt", f" {size}\r\n" + "\r\n".join(lines) + "\r\n", **options)
    assert weights(problem) == {(f"r{k // size + 1}", f"t{k % size + 1}"): cost for k, cost in enumerate(costs)}


@pytest.mark.parametrize("size", ["6", "6 6"])
def test_a_size_and_then_a_line_for_each_pair(tmp_path, size):
    pairs = {(i, j): 10 * i + j for i in range(1, 5) for j in (1, 2, 5)}  # As many numbers as a full matrix has.
    problem, said = load(tmp_path, "p.txt", f" {size}\n" + "".join(f" {i} {j} {w}\n" for (i, j), w in pairs.items()))
    assert weights(problem) == {(f"r{i}", f"t{j}"): weight for (i, j), weight in pairs.items()}
    assert (len(problem.robots), len(problem.tasks), "warning" in said) == (6, 6, False)


def test_where_both_forms_fit_the_user_is_asked(tmp_path):
    content = "3\n1 2 3\n2 3 1\n3 1 2\n"
    with pytest.raises(bmatch.InputError, match="--layout matrix or --layout pairs"):
        load(tmp_path, "p.txt", content)
    assert [len(load(tmp_path, "p.txt", content, layout=each)[0].weights) for each in ("matrix", "pairs")] == [9, 3]


def test_a_first_row_that_could_be_weights_says_so(tmp_path):
    content = (MISREAD / "size2.txt").read_text()
    assert "if it holds weights, give --no-header" in load(tmp_path, "p.txt", content)[1]
    assert len(load(tmp_path, "p.txt", content, header=False)[0].robots) == 4
    assert len(load(tmp_path, "p.csv", content.replace(" ", ","))[0].robots) == 4
    assert len(load(tmp_path, "p.csv", "2\n3\n12\n18\n6\n")[0].robots) == 5
    with pytest.raises(bmatch.InputError, match="could be ids or weights"):
        load(tmp_path, "p.csv", ",12,7\n3,5,9\n8,4,4\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("3\n4 6\n7\n5 9\n9\n8 2\n", "9 numbers must follow.*there are 8"),
        ("2\n1 1 5\n1 3 5\n", "j up to 2"),
        ("2\n1 1 5\n1 1 6\n", "row 3: the pair '1', '1' is repeated"),
        ("4 6 7 5\n9\n8 2 6 1\n3\n", "a cell for each column"),
        ("who x y z\na 1 2 3\nb   5 6\n", "a cell for each column"),
        ("robot,task,weight\na,x,7,5\nb,y,6,25\n", "quote a cell"),
    ],
)
def test_pad_is_not_suggested_where_it_could_shift_weights(tmp_path, content, message):
    with pytest.raises(bmatch.InputError, match=message) as caught:
        load(tmp_path, "p.txt", content)
    assert "--pad" not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("p.csv.gz", b",x,y\na,0.1,\nb,3,1200\n"),
        ("p", b"a\tx\t0.1\nb\tx\t3\nb\ty\t1200\n"),
        ("p.YAML.GZ", b"a: {x: 0.1}\nb: {x: 3, y: 1200}\n"),
        ("p.xlsx.gz", workbook([None, "x", "y"], ["a", 0.1], ["b", 3, 1200])),
        ("p.npy.gz", npy(np.array([["", "x", "y"], ["a", "0.1", ""], ["b", "3", "1200"]]))),
    ],
    ids=["csv", "nameless", "yaml", "xlsx", "npy"],
)
def test_any_table_may_be_gzipped(tmp_path, name, content):
    assert weights(load(tmp_path, name, gzip.compress(content))[0]) == SAME


def test_a_gzip_file_must_be_whole_and_within_the_limit(tmp_path, monkeypatch):
    packed = gzip.compress(b"1,2\n" * 10_000)
    with pytest.raises(bmatch.InputError, match=r"p\.gz: the gzip file is damaged or cut short"):
        load(tmp_path, "p.gz", packed[:-9])
    monkeypatch.setattr(text, "MAX_BYTES", 39_999)
    with pytest.raises(bmatch.InputError, match="unpacks to more than the limit"):
        load(tmp_path, "p.gz", packed)


@pytest.mark.parametrize(
    "content", ["a: {x: 1,5}", "a: {x: 1,5, y: 2}", "weights:\n- {robot: a, weight: 1,5, task: x}"]
)
def test_a_decimal_comma_in_a_yaml_mapping_is_refused(tmp_path, content):
    with pytest.raises(bmatch.InputError, match=r"line \d: YAML splits '1,5' at the comma"):
        load(tmp_path, "p.yaml", content)


def test_yaml_commas_warn_only_where_their_spacing_differs(tmp_path):
    assert "'1,5' was read as two numbers" in load(tmp_path, "p.yaml", "weights: [[1,5, 2,5]]")[1]
    for content in (
        "weights: [[1,5,2], [3, 4, 9]]",
        "a: {7: 1,5: 2}",
        "weights:\n- - 1\n  - 5",
        "weights: [[1,5,\n 2]]",
    ):
        assert "warning" not in load(tmp_path, "p.yaml", content)[1]


def test_range_leaves_out_a_stray_far_cell(tmp_path):
    book = workbook([None, "x", "y"], ["a", 0.1], ["b", 3, 1200], edit=lambda sheet: sheet.cell(1_000_000, 16_000, "?"))
    with pytest.raises(bmatch.InputError, match=r"row 1,000,000 and column WQJ.*--range"):
        load(tmp_path, "p.xlsx", book)
    table = ",x,y\na,0.1,\nb,3,1200\n" + "\n" * 10_000 + "," * 16_000 + "?\n"
    for area in ("A1:C3", "A:C"):
        assert weights(load(tmp_path, "p.xlsx", book, range=area)[0]) == SAME
        assert weights(load(tmp_path, "p.csv", table, range=area)[0]) == SAME


def test_a_workbook_s_ids_arrive_as_they_were_written(tmp_path):
    ids = ["R&D", "a<b>c", 'say "hi"', "it's", "Zoë 机器人 🤖", "two\nlines", "a\rb", "a_x0041_b", "a  b", "007", "1e5"]
    with xlsxwriter.Workbook(tmp_path / "p.xlsx") as book:
        sheet = book.add_worksheet("P&L")
        sheet.write_row(0, 1, ["x", "y"])
        for row, name in enumerate(ids, 1):
            sheet.write_string(row, 0, name)
            sheet.write_row(row, 1, [1, 2])
    assert list(bmatch.load(tmp_path / "p.xlsx").robots) == ids
