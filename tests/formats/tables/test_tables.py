"""Tables that are no matrix of numbers, and edges that only look like weights."""

import json
from pathlib import Path

import numpy as np
import pytest

import bmatch
from tests.formats.files import capacities, document, load, npy, weights, workbook, write
from tests.formats.sheets import FORMS, complaint, hinted, read, with_column

CAN = {("ann", "x"): 1, ("bob", "x"): 1, ("bob", "y"): 1}
PAIRS = {("ann", "x"): 1, ("ann", "y"): 9, ("bob", "x"): 9}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "headings",
    [
        ("1st choice", "2nd choice"),
        ("Choice 1", "Choice 2"),
        ("Wish A", "Wish B"),
        ("pref_1", "pref_2"),
        ("FIRST PICK", "SECOND PICK"),
    ],
)
@pytest.mark.parametrize("tasks", [("art", "bio", "chem"), (101, 102, 103), (3, 1, 2)], ids=str)
def test_choices_are_ids_and_never_weights(tmp_path, form, headings, tasks):
    a, b, c = tasks
    rows = [["student", *headings], ["ann", a, b], ["bob", a, c], ["cy", b, None]]
    ranks = {("ann", a): 1, ("ann", b): 2, ("bob", a): 1, ("bob", c): 2, ("cy", b): 1}
    problem, said = read(tmp_path, form, rows)
    assert weights(problem) == {(robot, str(task)): 3 - rank for (robot, task), rank in ranks.items()}
    assert repr(headings[0]) in said.partition("warning")[2]
    assert "give --minimize" in said
    problem, said = read(tmp_path, form, rows, minimize=True)
    assert (weights(problem), "warning" in said) == ({(r, str(t)): rank for (r, t), rank in ranks.items()}, False)


@pytest.mark.parametrize("name", ["choice.csv", "choice_num.csv"])
def test_the_misread_choices_warn_of_their_weights(name):
    with pytest.warns(bmatch.InputWarning, match="'1st choice' and its like were read as ids in order of choice"):
        problem = bmatch.load(Path(__file__).parents[1] / "misread" / name)
    assert problem.tasks in (("art", "bio", "chem"), ("101", "102", "103"))


def test_choices_as_a_form_collects_them(tmp_path):
    problem, _ = load(
        tmp_path,
        "p.csv",
        "Timestamp,Email,Name,Your second choice?,Your first choice?,Max projects\n"
        "2026-05-01 09:00,a@example.org,ann,bio,art,2\n2026-05-01 09:05,b@example.org,bob,bio,bio,1\n"
        ",,Total,2,2,3\n",
        minimize=True,
    )
    assert weights(problem) == {("ann", "art"): 1, ("ann", "bio"): 2, ("bob", "bio"): 1}
    assert capacities(problem) == ([2, 1], [1, 1])


@pytest.mark.parametrize(
    "top",
    [[], [["student", "Project A", "Project B", "Project C"]], [["student", 1, 2, 3]], [["", "1st", "2nd", "3rd"]]],
)
def test_choices_under_other_headings_are_read_on_request(tmp_path, top):
    a, b, c = (101, 102, 103) if top and not top[0][0] else ("art", "bio", "chem")
    rows = [*top, ["ann", a, b, c], ["bob", a, c, b], ["cy", b, a, c]]
    options = hinted(complaint(tmp_path, "comma.csv", rows), "layout") if top else {"layout": "choices"}
    problem, _ = read(tmp_path, "comma.csv", rows, minimize=True, **options)
    assert (problem.robots, weights(problem)["bob", str(b)], bmatch.solve(problem).total) == (
        ("ann", "bob", "cy"),
        3,
        4,
    )


def test_tasks_may_be_called_first_and_second(tmp_path):
    problem, said = load(tmp_path, "p.csv", ",first,second,third\nann,7,3,5\nbob,4,6,9\n")
    assert (weights(problem)["bob", "third"], "warning" in said) == (9, False)
    problem, said = load(tmp_path, "p.csv", ",choice 1,choice 2\nann,7,3\nbob,4,6\n", layout="matrix")
    assert (weights(problem)["bob", "choice 2"], "warning" in said) == (6, False)


@pytest.mark.parametrize("form", FORMS[:6])
@pytest.mark.parametrize("header", ["nurse,ward,hours,score", "WHO,WHERE,HOURS,RATING", "crew,site,badge,value"])
def test_a_pair_list_with_unusual_headings(tmp_path, form, header):
    rows = [header.split(","), *([*pair, 8, weight] for pair, weight in PAIRS.items())]
    assert weights(read(tmp_path, form, rows)[0]) == PAIRS
    assert weights(read(tmp_path, form, [[*row[2:], *row[:2]] for row in rows])[0]) == PAIRS
    assert weights(read(tmp_path, form, with_column(rows, 0, ["id", 501, 502, 503]))[0]) == PAIRS


@pytest.mark.parametrize(
    "content",
    [
        "nurse,ward,hours,fit\nann,x,8,1\nann,y,4,9\nbob,x,4,9\n",
        "nurse,ward,shift,score\nann,x,early,1\nann,y,late,9\nbob,x,late,9\n",
        "nurse,ward,hours,fit\nann,1,8,1\nann,2,4,9\nbob,1,4,9\n",
        "nurse,ward,hours,score\n1,1,8,1\n1,2,4,9\n2,1,4,9\n",
    ],
)
def test_a_pair_list_in_doubt_asks_for_its_columns(tmp_path, content):
    with pytest.raises(bmatch.InputError, match="--columns ROBOT,TASK,WEIGHT"):
        load(tmp_path, "p.csv", content)
    assert bmatch.solve(load(tmp_path, "p.csv", content, columns="1,2,4")[0]).total == 18


def test_a_pair_list_may_name_each_robot_once_or_carry_tags(tmp_path):
    content = "nurse,ward,hours,score\nann,x,8,1\nbob,y,4,9\n"
    assert weights(load(tmp_path, "p.csv", content)[0]) == {("ann", "x"): 1, ("bob", "y"): 9}
    content = "nurse,ward,score,tags\nann,x,1,a|b\nann,y,9,c\nbob,x,9,a|c\n"
    assert weights(load(tmp_path, "p.csv", content)[0]) == PAIRS


def test_everyday_capacities_in_a_pair_list(tmp_path):
    content = "robot,task,fit,Max tasks,Needed\nann,x,1,2,3\nann,y,9,2,1\nbob,x,9,1,3\n"
    problem, _ = load(tmp_path, "p.csv", content)
    assert (weights(problem), capacities(problem)) == (PAIRS, ([2, 1], [3, 1]))
    content = "robot,task,weight,Limit\nann,x,1,3\nann,y,9,1\nbob,x,9,3\n"
    options = hinted(load(tmp_path, "p.csv", content)[1], "capacities")
    assert capacities(load(tmp_path, "p.csv", content, **options)[0]) == ([1, 1], [3, 1])


def test_a_list_inside_a_cell(tmp_path):
    assert weights(load(tmp_path, "p.csv", "robot,task,weight\nann,x|y,1|9\nbob,x,9\n")[0]) == PAIRS
    assert weights(load(tmp_path, "p.csv", "robot,task,weight\nann,x,1\nbob,x | y,1\n")[0]) == CAN
    with pytest.raises(bmatch.InputError, match="row 2, column 3: 3 weights for 2 pairs"):
        load(tmp_path, "p.csv", "robot,task,weight\nann,x|y,1|9|4\nbob,x,9\n", delimiter=",")


def test_a_bar_that_may_be_part_of_an_id_earns_a_warning(tmp_path):
    content = "robot,task,weight\nann,x|y,5\nbob,z,4\n"
    assert (
        "'x|y' in column 'task' was read as one id; if it lists several, give --lists"
        in load(tmp_path, "p.csv", content)[1]
    )
    assert load(tmp_path, "p.csv", content, lists=True)[0].tasks == ("x", "y", "z")
    problem, said = load(tmp_path, "p.csv", content, lists=False)
    assert (problem.tasks, "warning" in said) == (("x|y", "z"), False)


@pytest.mark.parametrize("header", ["nurse,wards\n", ""])
def test_two_columns_with_lists(tmp_path, header):
    with pytest.raises(bmatch.InputError, match="is a list; --lists"):
        load(tmp_path, "p.csv", f"{header}ann,x\nbob,x|y\n")
    assert weights(load(tmp_path, "p.csv", f"{header}ann,x\nbob,x|y\n", lists=True)[0]) == CAN


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_lists_of_numbers_do_not_pass_for_a_matrix(tmp_path, delimiter):
    content = "robot,task,weight,days\nann,x,1,1|2|3\nann,y,9,2|4|5\nbob,x,9,1|3|5\n".replace(",", delimiter)
    with pytest.raises(bmatch.InputError, match=f"a list inside a cell; give --delimiter '?{delimiter}"):
        load(tmp_path, "p.csv", content, delimiter="|")
    assert weights(load(tmp_path, "p.csv", content, delimiter=delimiter)[0]) == PAIRS
    assert weights(load(tmp_path, "p.csv", content)[0]) == PAIRS


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("can", "cannot"),
    [
        (True, False),
        ("TRUE", "FALSE"),
        ("Yes", "no"),
        ("y", "n"),
        ("T", "F"),
        ("x", None),
        ("X", "-"),
        ("✓", "✗"),
        ("yes", None),
    ],
)
def test_a_can_cannot_table(tmp_path, form, can, cannot):
    rows = [["name", "x", "y"], ["ann", can, cannot], ["bob", can, can]]
    for table in (rows, with_column(rows, 1, ["badge", 1041, 1042]), with_column(rows, 0, ["id", 7, 4])):
        problem, said = read(tmp_path, form, table)
        assert (weights(problem), "warning" in said) == (CAN, False)
    assert weights(read(tmp_path, form, [row[::-1] for row in rows])[0]) == CAN
    problem, _ = read(tmp_path, form, with_column(rows, 3, ["Max tasks", 1, 2]))
    assert (weights(problem), capacities(problem)) == (CAN, ([1, 2], [1, 1]))


@pytest.mark.parametrize(
    ("name", "content", "ids"),
    [
        ("p.csv", ",x,y\nann,x,\nbob,x,x\n", "ann bob x y"),
        ("p.csv", "ann,x,\nbob,x,x\n", "ann bob t1 t2"),
        ("p.csv", "TRUE,FALSE\nTRUE,TRUE\n", "r1 r2 t1 t2"),
        ("p.csv", "dock,yard\nyes,no\nyes,yes\n", "r1 r2 dock yard"),
        ("p.csv", ",101,102\nann,y,n\nbob,y,y\n", "ann bob 101 102"),
        ("p.csv", "ann,x,yes\nann,y,no\nbob,x,yes\nbob,y,yes\n", "ann bob x y"),
        ("p.csv", "nurse,ward,trained\nann,x,TRUE\nann,y,FALSE\nbob,x,TRUE\nbob,y,TRUE\n", "ann bob x y"),
        ("p.json", "[[true, false], [true, true]]", "r1 r2 t1 t2"),
        ("p.json", document(robots=["a", "b"], tasks=["x", "y"], weights=[[True, None], [True, True]]), "a b x y"),
        ("p.json", json.dumps([{"robot": r, "task": t, "can": True} for r, t in CAN]), "ann bob x y"),
        ("p.yaml", "ann: {x: yes, y: no}\nbob: {x: true, y: true}\n", "ann bob x y"),
        ("p.npy", npy(np.array([[True, False], [True, True]])), "r1 r2 t1 t2"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_can_and_cannot_in_other_shapes(tmp_path, name, content, ids):
    a, b, x, y = ids.split()
    assert weights(load(tmp_path, name, content)[0]) == {(a, x): 1, (b, x): 1, (b, y): 1}


def test_a_cross_forbids_when_the_user_says_so(tmp_path):
    assert weights(load(tmp_path, "p.csv", "name,a,b\nann,x,\nbob,x,x\n", forbidden="x")[0]) == {}
    content = "name,a,b\nann,✓,x\nbob,x,✓\n"
    with pytest.raises(bmatch.InputError, match="is not a number"):
        load(tmp_path, "p.csv", content)
    assert weights(load(tmp_path, "p.csv", content, forbidden="x")[0]) == {("ann", "a"): 1, ("bob", "b"): 1}


@pytest.mark.parametrize(("stray", "may_forbid"), [("TRUE", False), ("x", True), ("no", True), ("7 min", False)])
@pytest.mark.parametrize("content", ["name,a,b\nann,{},3\nbob,4,6\n", ",a,b\nann,2,{0}\nbob,4,{0}\ncy,1,5\n"])
def test_a_stray_word_among_numbers_is_an_error(tmp_path, content, stray, may_forbid):
    with pytest.raises(bmatch.InputError, match=f"row 2, column .: the weight '{stray}' is not a number") as caught:
        load(tmp_path, "p.csv", content.format(stray))
    assert ("--forbidden" in str(caught.value)) == may_forbid


def test_numbers_in_a_can_cannot_table_are_named(tmp_path):
    rows = [["name", "x", "y", "age"], ["ann", "yes", "no", 31], ["bob", "yes", "yes", 58]]
    assert (
        weights(read(tmp_path, "comma.csv", rows, **hinted(complaint(tmp_path, "comma.csv", rows), "ignore"))[0]) == CAN
    )


@pytest.mark.parametrize("form", FORMS[:6])
@pytest.mark.parametrize(
    "header", ["robot,task,weight", "name,dock,yard", ",x,y", "name,1,2,3", "who,1st choice,2nd choice"]
)
def test_a_header_alone_is_an_error(tmp_path, form, header):
    with pytest.raises(bmatch.InputError, match="only a header"):
        read(tmp_path, form, [header.split(",")])


def test_the_header_that_pandas_gives_two_columns(tmp_path):
    assert "for a header give --header" in load(tmp_path, "p.csv", "0,1\n5,9\n4,4\n")[1]
    problem, said = load(tmp_path, "p.csv", "0,1\n5,9\n4,4\n", header=True)
    assert (bmatch.solve(problem).total, problem.tasks, "warning" in said) == (13, ("0", "1"), False)
    assert "warning" not in load(tmp_path, "p.csv", "0,1\n1,0\n")[1]


def test_numbers_that_a_workbook_stores_as_text_head_its_columns(tmp_path):
    assert load(tmp_path, "p.xlsx", workbook(["12", "7"], [5, 9], [4, 4]))[0].tasks == ("12", "7")
    assert load(tmp_path, "p.xlsx", workbook(["who", "12", "7"], ["a", 5, 9], ["b", 4, 4]))[0].tasks == ("12", "7")
    problem, _ = load(tmp_path, "p.xlsx", workbook([None, "12", "7", "2"], ["3", 5, 9, 1], ["8", 4, 4, 1]))
    assert (problem.robots, problem.tasks) == (("3", "8"), ("12", "7", "2"))
    assert load(tmp_path, "p.xlsx", workbook(["12", "7"], ["5", "9"], ["4", "4"]))[0].tasks == ("t1", "t2")


def test_a_column_of_capacities_headed_0(tmp_path):
    limits = write(tmp_path, "c.csv", "0\n2\n3\n")
    problem, said = load(tmp_path, "p.csv", ",x\na,1\nb,2\n", robot_capacity=limits)
    assert (capacities(problem), "below the header 0" in said) == (([2, 3], [1]), True)
    three = ",x\na,1\nb,2\nc,3\n"
    assert "put the header 'capacity' above it" in load(tmp_path, "p.csv", three, robot_capacity=limits)[1]
    problem, said = load(tmp_path, "p.csv", three, robot_capacity=write(tmp_path, "c.csv", "capacity\n0\n2\n3\n"))
    assert (capacities(problem), "warning" in said) == (([0, 2, 3], [1]), False)
    with pytest.raises(bmatch.InputError, match="only a header"):
        load(tmp_path, "p.csv", three, robot_capacity=write(tmp_path, "c.csv", "id,capacity\n"))


@pytest.mark.parametrize(
    ("content", "hint", "options"),
    [
        ("Badge,x,y\n1042,7,3\n877,4,6\n", "--labels", {"labels": True}),
        ("who,x,y\n12,7,3\n8,4,6\n", "--labels", {"labels": True}),
        ("who,12,8\na,7,3\nb,4,6\n", "--header", {"header": True}),
        ("0,1,2\n7,3,1\n4,6,1\n", "--header", {"header": True, "labels": False}),
        (",7,3\n9,7,3\n4,4,6\n", "--header --labels", {"header": True, "labels": True}),
        ("1,1,7\n1,2,3\n2,1,4\n2,2,6\n", "--layout pairs", {"layout": "pairs"}),
        ("robot,score\na,13\nb,4\n", "--layout matrix", {"layout": "matrix"}),
        (":x:y\na:7:3\nb:4:6\n", "--delimiter", {"delimiter": ":"}),
        (",x,y,Total\na,7,3,50\nb,4,6,60\n", "--ignore Total", {"ignore": "Total"}),
        (",x,y\na,7,closed\nb,4,6\n", "--forbidden", {"forbidden": "closed"}),
        (",x,y,\na,7,3,50\nb,4,6,60\n", "--range", {"range": "A:C"}),
        (";x;y\na;7.000;3\nb;4.125;6.000\nc;1.125;1.125\n", "--decimal .", {"decimal": "."}),
    ],
)
def test_following_a_hint_gives_the_right_total(tmp_path, content, hint, options):
    try:
        message = load(tmp_path, "p.csv", content)[1]
    except bmatch.InputError as error:
        message = str(error)
    assert hint in message
    problem, said = load(tmp_path, "p.csv", content, **options)
    assert (bmatch.solve(problem).total, "warning" in said) == (13, False)


@pytest.mark.parametrize(("huge", "kind"), [(2**64 - 1, np.uint64), (1e308, np.float64)])
def test_an_array_may_hold_huge_weights(tmp_path, huge, kind):
    problem, _ = load(tmp_path, "p.npy", npy(np.array([[huge, 1], [2, 3]], kind)), minimize=True)
    assert (len(problem.weights), bmatch.solve(problem).total) == (4, 3)


def test_a_mark_in_an_integer_array_forbids_that_number_alone(tmp_path):
    problem, _ = load(tmp_path, "p.npy", npy(np.array([[2**63 - 1, 2**63 - 2]])), forbidden=2**63 - 1)
    assert problem.columns.tolist() == [1]


def test_rounding_is_a_remark_for_the_command_and_a_warning_in_python(tmp_path):
    content = ",x,y\na,0.1234567890123456789012345,0.5\nb,0.9876543210987654321098761,0.3333333333333333333333337\n"
    problem, said = load(tmp_path, "p.csv", content)
    assert (problem.rounding > 0, "weights rounded" in said, "warning" in said) == (True, True, False)
    with pytest.warns(bmatch.InputWarning, match="round") as caught:
        bmatch.load(tmp_path / "p.csv")
    assert len(caught) == 1
