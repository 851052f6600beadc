"""An ordinary file gives the same problem as a clean one."""

import json
from decimal import Decimal

import numpy as np
import pytest

import bmatch
from tests.formats.files import SAME, capacities, document, load, npy, pair, weights, workbook, write

MATRIX = ",x,y\na,0.1,\nb,3,1200\n"
PAIRS = "a,x,0.1\nb,x,3\nb,y,1200\n"
ROWS = [None, "x", "y"], ["a", 0.1, None], ["b", 3, 1200]
RECORDS = [pair(robot=robot, task=task, weight=float(weight)) for (robot, task), weight in SAME.items()]

LABELLED = {
    "matrix.csv": MATRIX,
    "corner.csv": "who" + MATRIX,
    "untidy.csv": '\ufeff, x ,"y"\r\n\r\na\xa0, 1e-1 ,\r\nb,3.0,+1200\r\n,,\r\n',
    "old-mac.csv": MATRIX.replace("\n", "\r"),
    "utf-16.txt": MATRIX.replace(",", "\t").encode("utf-16"),
    "utf-16-unmarked.csv": MATRIX.encode("utf-16-be"),
    "german.csv": ";x;y\na;0,1;\nb;3;1.200,00\n",
    "french.csv": ";x;y\na;0,1;\nb;3;1\u202f200\n",
    "swiss.csv": ";x;y\na;0.1;\nb;3;1'200\n",
    "thousands.csv": ',x,y\na,0.1,\nb,3,"1,200"\n',
    "quoted-commas.csv": ',x,y\na,"0,1",\nb,3,1200\n',
    "money.csv": ',x,y\na,$0.10,\nb,$3.00,"$1,200.00"\n',
    "percent.csv": ",x,y\na,10%,\nb,300%,120000%\n",
    "sep.csv": "sep=:\n" + MATRIX.replace(",", ":"),
    "title.csv": "Scores for May\n\n" + MATRIX,
    "title-with-comma.csv": "Scores, May\nExported,2026-05-01\n" + MATRIX,
    "offset.csv": "Scores,,,,,\n,,,,,\n,,x,,y,\n,a,0.1,,,\n,,,,,\n,b,3,,1200,\n\nBy the night shift,,,,,\n",
    "sums.csv": ",x,y,Total\na,0.1,,0.1\nb,3,1200,1203\nTotal,3.1,1200,1203.1\n",
    "labels-last.csv": "x,y,\n0.1,,a\n3,1200,b\n",
    "notes.csv": ",x,y,Notes\na,0.1,,checked\nb,3,1200,\n",
    "indexed.csv": ",name,x,y\n0,a,0.1,\n1,b,3,1200\n",
    "second-id.csv": "Name,ID,x,y\na,101,0.1,\nb,102,3,1200\n",
    "margins.csv": ",x,y,All\na,0.1,,0.1\nb,3,1200,1203\nAll,3.1,1200,1203.1\n",
    "stacked.csv": ",,0\n" + PAIRS,
    "unnamed-weight.csv": "robot,task,0\n" + PAIRS,
    "columns.json": json.dumps({key: dict(enumerate(each[key] for each in RECORDS)) for key in RECORDS[0]}),
    "no-corner.csv": '"x","y"\n"a",0.1,NA\n"b",3,1200\n',
    "aligned.txt": "     x     y\na  0.1     -\nb    3  1200\n",
    "spelt-out.csv": ",x,y\na,1.000000000000000056e-01,nan\nb,3.000000000000000000e+00,1.200000000000000000e+03\n",
    **{f"mark-{k}.csv": MATRIX.replace("0.1,", f"0.1,{mark}") for k, mark in enumerate(["-", "n/a", "#N/A", "-Inf"])},
    "pairs.csv": "robot,task,weight\n" + PAIRS,
    "unknown-names.csv": "who,what,how good\n" + PAIRS,
    "headless": PAIRS,
    "reordered.tsv": "SCORE\tJob\tWorker ID\n0.1\tx\ta\n3\tx\tb\n1200\ty\tb\n",
    "more-columns.csv": ",agent,note,task,value\n0,a,,x,0.1\n1,b,late,x,3\n2,b,,y,1200\n3,a,,y,\n",
    "pairs-total.csv": "Report\nrobot,task,weight\n" + PAIRS + "Total,,1203.1\n",
    "matrix.xlsx": workbook(*ROWS),
    "text-numbers.xlsx": workbook(["Scores"], [], ROWS[0], ["a", "0,1", "#N/A"], ["b", 3.0, "1200"], Empty=[]),
    "workbook-called.csv": workbook(["job", "agent", "value"], ["x", "a", 0.1], ["x", "b", 3], ["y", "b", 1200]),
    "problem.json": document(format=1, robots=[{"id": "a"}, "b"], tasks=["x", {"id": "y"}], weights=RECORDS),
    "weights-only": json.dumps({"weights": RECORDS}),
    "matrix.json": document(robots=["a", "b"], tasks=["x", "y"], weights=[[0.1, None], [3, 1200]]),
    "records.json": json.dumps(RECORDS),
    "rows.json": json.dumps(ROWS),
    "nested.yaml": "a: {x: 0.1, y: -.inf}\nb:\n  x: 3\n  y: 1_200\n",
    "aliases": "robots: [a, b]\ntasks: [x, y]\nweights:\n- &p {robot: a, task: x, weight: .1}\n"
    "- {<<: *p, robot: b, weight: 3}\n- {robot: b, task: y, weight: 1.2e3}\n",
    "records.npy": npy(np.rec.fromrecords([tuple(each.values()) for each in RECORDS], names="robot,task,weight")),
}


@pytest.mark.parametrize("name", LABELLED)
def test_every_form_gives_the_same_problem(tmp_path, name):
    problem, said = load(tmp_path, name, LABELLED[name])
    assert (problem.robots, problem.tasks, weights(problem)) == (("a", "b"), ("x", "y"), SAME)
    assert "2 robots × 2 tasks, 1 forbidden pair" in said


@pytest.mark.parametrize(
    ("name", "content", "options", "robots", "tasks"),
    [
        ("p.csv", "0.1,\n3,1200\n", {}, "r1 r2", "t1 t2"),
        ("p.csv", "0,1;\n3;1200\n", {}, "r1 r2", "t1 t2"),
        ("p.csv", "a,0.1,\nb,3,1200\n", {}, "a b", "t1 t2"),
        ("p.csv", "0,1 nan\n3 1200\n", {"decimal": ","}, "r1 r2", "t1 t2"),
        ("p.csv", '"x" "y"\n"1" 0.1 NA\n"2" 3 1200\n', {}, "1 2", "x y"),
        ("p.csv", "101,102\na,0.1,\nb,3,1200\n", {"header": True}, "a b", "101 102"),
        ("p.csv", ",who,shift,score\n0,7,9,0.1\n1,6,9,3\n2,6,4,1200\n", {}, "7 6", "9 4"),
        ("p.npy", npy(np.array([[0.1, 999.9], [3, 1200]], np.float32)), {"forbidden": 999.9}, "r1 r2", "t1 t2"),
        ("p.csv", "x,y\n0.1,\n3,1200\n", {}, "r1 r2", "x y"),
        ("p.csv", ",0,1\n0,0.1,\n1,3,1200\n", {}, "0 1", "0 1"),
        ("p.csv", "Student \\ Project,4,2\n9.0,0.1,\n2.0,3,1200\n", {}, "9.0 2.0", "4 2"),
        ("p.csv", 'Badge,no,21-111\n007,0.1,\n="08",3,1200\n', {}, "007 08", "no 21-111"),
        ("p.csv", "5,9,4\n7,0.1,\n6,3,1200\n", {"header": True, "labels": True}, "7 6", "9 4"),
        ("p.csv", "7,9,0.1\n6,9,3\n6,4,1200\n", {"layout": "pairs"}, "7 6", "9 4"),
        ("p.csv", "u,v,w,z\nx,a,1,0.1\nx,b,1,3\ny,b,1,1200\n", {"columns": "V,1,z"}, "a b", "x y"),
        ("p.csv", ",a,b\nx,0.1,3\ny,,1200\n", {"transpose": True}, "a b", "x y"),
        ("p.csv", "0.1,3\n,1200\n", {"transpose": True}, "r1 r2", "t1 t2"),
        ("p.csv", ",x,y\na,0.1,9999.0\nb,3,1200\n", {"forbidden": 9999}, "a b", "x y"),
        ("p.csv", ",x,y\na,0.1,X\nb,3,1200\n", {"forbidden": ["?", "x"], "header": True}, "a b", "x y"),
        ("p.csv", ",x,y\na,0.1,inf\nb,3,1200\n", {"minimize": True}, "a b", "x y"),
        ("p.csv", ",x,y\na,0.1\nb,3,1200\n", {"pad": True}, "a b", "x y"),
        ("p.csv", ",Zoë,Jürgen\nRené,0.1,\nb,3,1200\n".encode("cp1252"), {}, "René b", "Zoë Jürgen"),
        ("p.csv", ",Paweł,y\nMałgorzata,0.1,\nb,3,1200\n".encode("cp1250"), {}, "Małgorzata b", "Paweł y"),
        ("p.csv", ",склад,двор\nИван,0.1,\nПётр,3,1200\n".encode("cp1251"), {}, "Иван Пётр", "склад двор"),
        ("p.csv", ",倉庫,y\n田中,0.1,\nb,3,1200\n".encode("cp932"), {"encoding": "cp932"}, "田中 b", "倉庫 y"),
        ("p.yaml", "no: {007: 0.1}\n1.0: {007: 3, 1:30: 1200}\n", {}, "no 1.0", "007 1:30"),
        ("p.json", "[[0.1, null], [3, 1200]]", {}, "r1 r2", "t1 t2"),
        ("p.npy", npy(np.array([[0.1, np.nan], [3, 1200]], np.float32)), {}, "r1 r2", "t1 t2"),
        ("p.npy", npy(np.array([[0, 0, 0.1], [1, 0, 3], [1, 1, 1200]])), {"layout": "pairs"}, "0 1", "0 1"),
        ("p.xlsx", workbook([1, 2], [3, 4], Two=[[9, 9, 9], *ROWS, [9]]), {"sheet": 2, "range": "A2:C4"}, "a b", "x y"),
        (
            "p.xlsx",
            workbook(["id", 1, 2], [7, 0.1], [8, 3, 1200], edit=lambda s: setattr(s["A2"], "number_format", "000")),
            {},
            "007 8",
            "1 2",
        ),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_ids_are_kept_as_written_and_options_overrule_guesses(tmp_path, name, content, options, robots, tasks):
    problem, _ = load(tmp_path, name, content, **options)
    (a, b), (x, y) = robots.split(), tasks.split()
    assert weights(problem) == dict(zip([(a, x), (b, x), (b, y)], SAME.values(), strict=True))


def test_an_empty_line_of_a_bare_matrix_keeps_the_others_in_their_places(tmp_path):
    assert weights(load(tmp_path, "p.csv", "5,,7\n,,\n\n8,,2\n")[0]).keys() == {
        (robot, task) for robot in ("r1", "r3") for task in ("t1", "t3")
    }


def test_long_numbers_are_exact(tmp_path):
    problem, _ = load(tmp_path, "p.csv", ",x,y\na,9007199254740993,9007199254740992\n")
    assert list(weights(problem).values()) == [2**53 + 1, 2**53]
    problem, _ = load(tmp_path, "p.csv", ",x,y\na,0.10000000000000002,0.10000000000000003\n")
    assert list(weights(problem).values()) == [Decimal("0.10000000000000002"), Decimal("0.10000000000000003")]


@pytest.mark.parametrize(
    ("content", "weight", "warning"),
    [
        (',x,y\na,"1,234",5\n', 1234, "--decimal ,"),
        (";x;y\na;1,234;5\n", Decimal("1.234"), "--decimal ."),
        (";x;y\na;1.230;5\n", 1230, "--decimal ."),
        ("robot,task,travel_time\na,x,2\n", 2, "--minimize"),
        ("a,x,2\nA,y,3\n", 2, "'a' and 'A' are spelt differently"),
        (",x,Total\na,2,7\n", 2, "'Total' at row 1, column 3 was read as an id"),
    ],
)
def test_a_doubtful_guess_earns_a_warning(tmp_path, content, weight, warning):
    with pytest.warns(bmatch.InputWarning) as caught:
        assert weights(bmatch.load(write(tmp_path, "p.csv", content)))["a", "x"] == weight
    assert warning in str(caught[0].message)


def test_a_blank_cell_is_forbidden_and_a_zero_is_not(tmp_path):
    problem, _ = load(tmp_path, "p.csv", ",x,y\na,0,\nb,,\n")
    assert (problem.robots, weights(problem)) == (("a", "b"), {("a", "x"): 0})


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("p.csv", "robot,task,weight\na,x,\n"),
        ("p.json", document(weights=[])),
        ("p.json", document(robots=[], tasks=[], weights=[])),
        ("p.json", document(robots=[{"id": "r", "capacity": 0}])),
    ],
)
def test_a_problem_with_nothing_to_match_is_valid(tmp_path, name, content):
    assert bmatch.solve(load(tmp_path, name, content)[0]).matches == ()


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (",x,y,Capacity\na,0.1,,2\nb,3,1200,\ncapacity,0,3,\n", {}),
        (",capacity,x,y\nTask capacity,,0,3\na,2,0.1,\nb,1,3,1200\n", {}),
        (",a,b,capacity\nx,0.1,3,0\ny,,1200,3\ncapacity,2,1,\n", {"transpose": True}),
        ("robot,task,weight,robot_capacity,task capacity\na,x,0.1,2,0\nb,x,3,1,\nb,y,1200,1,3\n", {}),
        (MATRIX, {"robot_capacity": [2, 1], "task_capacity": {"x": 0, "y": 3}}),
    ],
)
def test_capacities_can_stand_in_the_table(tmp_path, content, options):
    problem, _ = load(tmp_path, "p.csv", content, **options)
    assert (weights(problem), capacities(problem)) == (SAME, ([2, 1], [0, 3]))


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("c.csv", "1,4\n"),
        ("c.csv", ",0\n1,4\n"),
        ("c.csv", "Seats\nStudent;Places\n01;4,0\n"),
        ("c.csv", "capacity,id\n4,1\n"),
        ("c.csv", "name,robot,capacity\nAnn,1.0,4\n"),
        ("c.txt", "4\n1\n"),
        ("c.yaml", "1: 4\n"),
        ("c.npy", npy(np.array([4, 1]))),
        ("c.xlsx#Limits", workbook(*ROWS, Limits=[["id", "capacity"], [1, 4]])),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_a_capacity_table_finds_its_agents_and_leaves_the_others(tmp_path, name, table):
    write(tmp_path, name.split("#")[0], table)
    problem, _ = load(tmp_path, "p.csv", ",x\n1.0,5\n2.0,6\n", robot_capacity=tmp_path / name)
    assert capacities(problem) == ([4, 1], [1])


@pytest.mark.parametrize(("delimiter", "decimal"), [(",", "."), (";", ","), (" ; ", ",")])
def test_a_large_matrix_of_distinct_weights(tmp_path, delimiter, decimal):
    matrix = np.random.default_rng(0).permutation(200 * 150).reshape(200, 150) / 100
    matrix[::7, ::3] = np.nan
    rows = [["", *(f"t{k + 1}" for k in range(150))], *([f"r{k + 1}", *row] for k, row in enumerate(matrix.tolist()))]
    text = "\n".join(delimiter.join(map(str, row)) for row in rows).replace("nan", "").replace(".", decimal)
    assert weights(load(tmp_path, "p.csv", text)[0]) == weights(bmatch.Problem.from_matrix(matrix))
