"""A bad or ambiguous file gets one message, with the place, the value and the way out."""

import io
import zipfile

import numpy as np
import pytest
import xlsxwriter

import bmatch
from bmatch.formats import limits
from tests.formats.files import document, load, npy, pair, workbook, write

LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(12))


def archive_that_claims(size):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.filelist[0].file_size = size
    return content.getvalue()


def with_uncalculated_formula():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        book.add_worksheet().write_column(0, 0, [7, "=2+3", 9, 9])
    return content.getvalue()


BAD_INPUT = [
    ("p.csv", " \n", "the file is empty"),
    ("p.csv", ",,\n,,\n", "every cell is blank"),
    ("p.csv", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "this is binary data"),
    ("p.xls", b"\xd0\xcf\x11\xe0 and so on", "save it as plain XLSX"),
    ("p.csv", b"\xef\xbb\xbf,x\n\xe9,1\n", "line 2: not valid utf-8-sig text"),
    ("p.csv", ",Büro,Zoë,Ünal\n".encode() + b"\xe9,1,2,3\n", "line 2: not valid utf-8 text"),
    ("p.csv", "robot,task,weight\na,x,7,5\nb,y,6,25\n", "row 2: 4 cells, but row 1 has 3"),
    ("p.xlsx", with_uncalculated_formula(), "row 2, column A: the weight '=(never calculated"),
    ("p.npy", npy(np.array([[1j]])), "holds complex128"),
    ("p.csv", "task,weight\nx,1\n", "a pair list needs three columns"),
    ("p.csv", ":x:y\na:1:2\n", "with --delimiter"),
    ("p.csv", ",x,y\n\na,1\nb,2,3\n", "row 3: 2 cells, but the table has 3"),
    ("p.csv", ",x,y\na,1,5,2\nb,2,3\n", "row 2: 4 cells, but row 1 has 3"),
    ("p.csv", ',x\nb,2\n"a,1\nc,3\n', "row 3: 1 cells"),
    ("p.csv", ",x,y\na,1,lots\n", "row 2, column 3: the weight 'lots' is not a number"),
    ("p.csv", "who,x,y\na,1,2\nb,lots,2\n", "row 3, column 2: the weight 'lots' is not a number"),
    ("p.csv", ",x,y\na,lots,more\nb,1,2\n", "row 2, column 2: the weight 'lots' is not a number"),
    ("p.csv", "a,x,lots\na,y,2\nb,x,3\n", "row 1, column 3: the weight 'lots' is not a number"),
    ("p.csv", "5,2,9,4\n1o,3,8,8\n7,7,1,2\n", "row 2, column 1: the weight '1o'"),
    ("p.csv", ",x\na,inf\n", "row 2, column 2: the weight 'inf' is infinitely good; for costs give --minimize"),
    ("p.csv", ",x\na,1e999999999\n", "row 2, column 2: the weight '1e999999999' is out of range"),
    ("p.csv", ",x\na,1e-999999999\n", "the weight '1e-999999999' is out of range"),
    ("p.csv", ";x;y\na;1.234;5\n", "row 2, column 2: the weight '1.234' could be 1.234 (--decimal .) or 1234"),
    ("p.csv", ";x;y\na;1.5;2.5\nb;3,5;1\n", "row 3, column 2: the weight '3,5' does not fit the decimal mark"),
    ("p.csv", ",x,y\na,$1,€2\n", "in another currency"),
    ("p.csv", "1,1,5\n1,2,3\n2,1,4\n", "give --layout pairs or --layout matrix"),
    ("p.csv", "a,1,5\na,2,3\nb,1,4\n", "give --layout pairs or --layout matrix"),
    ("p.csv", "0,1,2,3\n5,9,4,4\n", "give --header or --no-header"),
    ("p.csv", "Badge,x,y\n1042,5,9\n877,4,4\n", "give --labels or --no-labels"),
    ("p.csv", ",7,3\n9,5,9\n4,4,4\n", "give --header --labels, or --no-header --no-labels"),
    ("p.csv", "robot,task,cost,score\na,x,1,2\n", "with --columns"),
    ("p.csv", "robot,task,weight,capacity\na,x,1,2\n", "robot_capacity or task_capacity"),
    ("p.csv", ",x,x\na,1,2\n", "row 1, column 3: task 'x' is repeated"),
    ("p.csv", ",x\na,1\na ,2\n", "row 3, column 1: robot 'a' is repeated"),
    ("p.csv", ",x\na,2\n,1\n", "row 3, column 1: the robot id is blank"),
    ("p.csv", ",x,capacity\na,1,-2\n", "row 2, column 3: a capacity is a whole number, 0 or more, not '-2'"),
    ("p.csv", "robot,task,weight\na,x,1\na,x,2\n", "row 3: the pair 'a', 'x' is repeated from row 2"),
    ("p.xlsx", workbook([None, "x"], ["a", "#DIV/0!"]), "sheet 'Sheet', row 2, column B: the weight '#DIV/0!'"),
    ("p.xlsx", workbook([None, "x", "y"], ["a", 1, "=B2*2"]), "row 2, column C: the weight '=(never calculated"),
    ("p.xlsx", workbook([None, "x", "y"], ["a", True, 2]), "the weight 'TRUE' is not a number"),
    ("p.xlsx", workbook([1, 2], More=[[3, 4]]), "choose one of the sheets 'Sheet', 'More' with --sheet"),
    ("p.xlsx", workbook([1, 2], edit=lambda sheet: sheet.cell(1_000_000, 16_000, 5)), "beyond the limit"),
    ("p.xlsx", archive_that_claims(3 * 2**30), "unpacks to 3,072 MiB"),
    ("p.xlsx", workbook([1, 2])[:900], "not a readable XLSX workbook"),
    ("p.npy", npy(np.array([[1, None]])), "holds Python objects"),
    ("p.npy", npy(np.zeros((2, 2, 2))), "shape (2, 2, 2)"),
    ("p.npy", npy(np.zeros((2, 2))).replace(b"(2, 2), }        ", b"(99999, 99999), }"), "beyond the limit"),
    ("p.npy", npy(np.array([[1, np.inf]])), "row 1, column 2: the weight 'inf' is infinitely good"),
    ("p.yaml", LAUGHS, "its aliases stand for more than"),
    ("p.yaml", "weights: &loop [*loop]", "the alias *loop refers to nothing"),
    ("p.yaml", "[" * 30 + "]" * 30, "nested more than 20 deep"),
    ("p.yaml", "a: {x: 1, x: 2}", "the key 'x' is given twice"),
    ("p.yaml", "a: [1\nb: 2", "line 2, column 2: not valid YAML"),
    ("p.json", "[" * 100_000, "nested more than"),
    ("p.json", '{"robots": [\n}', "line 2, column 1: not valid JSON"),
    ("p.json", "7", "top level: expected robots, tasks and weights"),
    ("p.json", '{"robots": [], "robots": []}', "field 'robots': given twice"),
    ("p.json", '{"robots": []}', "tasks: this field is missing"),
    ("p.json", document(format=2), "format: this version of bmatch reads format 1, not '2'"),
    ("p.json", document(robots=[{"name": "r"}]), "robots[0].name: unknown field; the fields here are id, capacity"),
    ("p.json", document(robots=[{"id": "r"}, {"id": "r"}]), "robots[1].id: robot 'r' is repeated"),
    ("p.json", document(tasks=[{"id": "t", "capacity": -1}]), "tasks[0].capacity: a capacity is a whole number"),
    ("p.json", document(weights=[pair(robot="s")]), "weights[0].robot: unknown robot 's'"),
    ("p.json", document(weights=[pair(cost=1)]), "weights[0].cost: unknown field"),
    ("p.json", document(weights=[pair(), pair()]), "weights[1]: the pair 'r', 't' is repeated from weights[0]"),
    ("p.json", document(weights=[pair(weight="high")]), "weights[0].weight: the weight 'high' is not a number"),
    ("p.json", document(tasks=["t", "u"], weights=[[1, True]]), "weights[0][1]: the weight 'true' is not a number"),
    ("p.json", document(weights=[pair(weight=[1])]), "weights[0].weight: expected a number, not a list"),
    ("p.json", document(weights=[pair(), {"robot": "r", "task": "t"}]), "weights[1].weight: this field is missing"),
    ("p.json", document(weights=[pair(forced="perhaps")]), "weights[0].forced: expected true or false, not 'perhaps'"),
    ("p.json", document(forced=[["r", ""]]), "forced[0][1]: expected an id, not ''"),
    ("p.json", document(robots=None), "robots: expected a list, not null"),
    ("p.json", document(**{"a\x1b[2J": 1}), r"'a\x1b[2J': unknown field; the fields here are format, robots"),
    ("p.json", document(weights=[[[1]]]), "weights[0][0]: expected a number, not a list"),
    ("p.json", document(weights=[[1, 2]]), "weights[0]: expected a list of 1 weights"),
]


@pytest.mark.parametrize(("name", "content", "message"), BAD_INPUT, ids=[case[2] for case in BAD_INPUT])
def test_bad_input_names_its_place(tmp_path, name, content, message):
    with pytest.raises(bmatch.InputError) as caught:
        load(tmp_path, name, content)
    assert str(caught.value).startswith(str(tmp_path / name))
    assert message in str(caught.value)


def test_a_file_beyond_the_size_limit_is_not_read(tmp_path):
    with (tmp_path / "p.csv").open("wb") as sparse:
        sparse.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(bmatch.InputError, match="larger than the limit"):
        bmatch.load(tmp_path / "p.csv")


def test_one_long_row_over_many_short_ones_is_refused_before_it_is_laid_out(tmp_path):
    with pytest.raises(bmatch.InputError, match="more than 100,000,000 cells"):
        load(tmp_path, "p.csv", "1," * 100_000 + "\n" + "1\n" * 100_000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sheet": "One"}, "--sheet does not apply to a text file"),
        ({"range": "3B"}, "--range: expected cells"),
        ({"delimiter": "ab"}, "--delimiter: expected one character"),
        ({"encoding": "rot13"}, "is not a text encoding"),
        ({"columns": "a,b,c"}, "--columns: 'a' is not the name or number of one column"),
        ({"decimal": ";"}, "--decimal: expected"),
    ],
)
def test_a_bad_option_is_named(tmp_path, options, message):
    with pytest.raises(bmatch.InputError, match=message):
        load(tmp_path, "p.csv", ",x,y\nr,1,2\n", **options)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,capacity\nz,1\n", "row 2, column 1: the problem has no robot 'z'"),
        ("z,1\n", "row 1, column 1: the problem has no robot 'z'"),
        ("1,2\n", "row 1, column 1: '1' could be '1.0' or '01'"),
        ("a,1\na,2\n", "row 2, column 1: robot 'a' is repeated"),
        ("a,1.5\n", "row 1, column 2: a capacity is a whole number"),
        ("a,many\n", "row 1, column 2: the capacity 'many' is not a number"),
    ],
)
def test_a_bad_capacity_table_names_its_place(tmp_path, table, message):
    with pytest.raises(bmatch.InputError, match=f"c.csv, {message}"):
        load(tmp_path, "p.csv", ",x\na,1\n1.0,2\n01,3\n", robot_capacity=write(tmp_path, "c.csv", table))
