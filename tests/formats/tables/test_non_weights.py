"""No row or column becomes an agent unnoticed, and no agent is lost."""

import json
import random
from pathlib import Path

import numpy as np
import pytest

import bmatch
from tests.formats.files import capacities, document, load, npy, weights, write
from tests.formats.sheets import FORMS, complaint, hinted, read, with_column

MISREAD = Path(__file__).parents[1] / "misread"
TABLE = [["name", "dock", "yard"], ["ann", 7, 3], ["bob", 4, 6], ["cy", 5, 9]]
WEIGHTS = {(row[0], task): weight for row in TABLE[1:] for task, weight in zip(TABLE[0][1:], row[1:], strict=True)}


@pytest.mark.parametrize(
    ("name", "minimize", "total", "remark"),
    [
        ("id_first.csv", False, 13, "column 'id' ignored"),
        ("badge.csv", False, 13, "column 'badge' ignored"),
        ("phone.csv", False, 13, "column 'phone' ignored"),
        ("email.csv", False, 13, "column 'email' ignored"),
        ("serial.csv", True, 7, "column 'No.' ignored"),
        ("max_tasks.csv", True, 20, "a capacity column, 'Max tasks'"),
        ("needed.csv", True, 17, "a capacity row, 'Needed'"),
        ("tf.csv", False, 2, "can/cannot"),
        ("yn.csv", False, 2, "can/cannot"),
        ("pairs_odd.csv", False, 18, "columns 'nurse', 'ward', 'score'"),
        ("choice.csv", True, 3, "a first choice costs 1"),
        ("choice_num.csv", True, 4, "a first choice costs 1"),
    ],
)
def test_the_misread_files_give_the_right_total(name, minimize, total, remark):
    said = []
    problem = bmatch.load(MISREAD / name, minimize=minimize, report=said.append)
    assert (bmatch.solve(problem).total, problem.robots[:2], len(said)) == (total, ("ann", "bob"), 1)
    assert remark in said[0]


DETAILS = [
    ["ID", 3, 1, 8],
    ["Employee No", 41, 17, 23],
    ["staffId", 1041, 1042, 1077],
    ["#", 1, 2, 3],
    ["S.No", 1, 2, 3],
    ["BADGE", 1041, 877, 20455],
    ["Serial number", 88120, 88121, 99004],
    ["Tel.", 5550101, 5550102, 5550177],
    ["Mobile", "+44 7700 900123", "07700 900456", "(555) 010-1234"],
    ["phone", 5550101, 5550101, 5550102],
    ["E-mail", "a@example.org", "b@example.org", "c@example.org"],
    ["Reach at", "a@example.org", "b@example.org", "c@example.org"],
]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("column", DETAILS, ids=lambda column: column[0])
def test_a_known_detail_is_left_out_wherever_it_stands(tmp_path, form, column):
    for position in range(int(isinstance(column[-1], str)), 4):  # Text in the first column is as good an id as any.
        problem, said = read(tmp_path, form, with_column(TABLE, position, column))
        assert (weights(problem), "warning" in said) == (WEIGHTS, False), position
        assert " ignored" in said


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "column",
    [["Kennung", 1041, 1042, 2077], ["code", 731, 118, 402], ["badge", 41, 17, 23], ["team", "red", "red", "blue"]],
    ids=lambda column: column[0],
)
def test_an_unknown_column_is_named_with_the_option_that_leaves_it_out(tmp_path, form, column):
    for position in range(1, 4):
        rows = with_column(TABLE, position, column)
        problem, said = read(tmp_path, form, rows, **hinted(complaint(tmp_path, form, rows), "ignore"))
        assert (weights(problem), "warning" in said) == (WEIGHTS, False)


@pytest.mark.parametrize("column", [["Kennung", 1041, 1042, 2077], ["lfd", 1, 2, 3]], ids=lambda column: column[0])
def test_an_unknown_column_before_the_names_is_named(tmp_path, column):
    rows = with_column([["who", "dock", "yard"], *TABLE[1:]], 0, column)
    options = hinted(complaint(tmp_path, "comma.csv", rows), "ignore")
    assert weights(read(tmp_path, "comma.csv", rows, **options)[0]) == WEIGHTS


def test_details_capacities_and_sums_in_one_sheet(tmp_path):
    problem, said = load(
        tmp_path,
        "p.csv",
        "No.,Name,Email,Phone,dock,yard,Total,Max shifts\n1,ann,a@example.org,5550101,7,3,10,2\n"
        "2,bob,,5550102,4,6,10,1\n3,cy,c@example.org,,5,9,14,\nStaff needed,,,,2,1,,\n",
    )
    assert (weights(problem), capacities(problem), "warning" in said) == (WEIGHTS, ([2, 1, 1], [2, 1]), False)


@pytest.mark.parametrize("header", ["id,name,dock", "name,badge,dock", "name,email,dock"])
def test_one_task_beside_a_detail_is_no_pair_list(tmp_path, header):
    cells = {"id": (11, 12), "name": ("ann", "bob"), "badge": (1041, 1042), "email": ("a@b.org", "c@d.org")}
    rows = [header.split(","), *zip(*(cells.get(name, (7, 4)) for name in header.split(",")), strict=True)]
    assert weights(read(tmp_path, "comma.csv", rows)[0]) == {("ann", "dock"): 7, ("bob", "dock"): 4}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "name",
    [
        *("Max tasks", "MAX LOAD", "max_jobs", "maxShifts", "Maximum number of papers", "Task limit", "Needed"),
        *("People required", "Quota", "Headcount", "# of workers", "Vacancies", "Max. per person", "Slots available"),
    ],
)
def test_capacities_under_an_everyday_name(tmp_path, form, name):
    for position in (1, 3):
        problem, said = read(tmp_path, form, with_column(TABLE, position, [name, 2, 0, 3]))
        assert (weights(problem), capacities(problem), "warning" in said) == (WEIGHTS, ([2, 0, 3], [1, 1]), False)
        assert repr(name) in said


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["Max", "Load", "Seats", "Limit", "Qty", "Max hours", "Shifts", "Group size"])
def test_what_may_be_capacities_is_named_with_the_option_that_reads_them(tmp_path, form, name):
    rows = with_column(TABLE, 3, [name, 2, 1, 1])
    problem, said = read(tmp_path, form, rows, **hinted(complaint(tmp_path, form, rows), "capacities"))
    assert (weights(problem), capacities(problem), "warning" in said) == (WEIGHTS, ([2, 1, 1], [1, 1]), False)


@pytest.mark.parametrize(
    "column",
    [["badge", 1041, 1042, 1043], ["id", 5, 5, 2], ["Needed", 2, 1, 1], ["Max", 2, 1, 1], ["Total", 10, 10, 14]],
)
def test_keep_makes_a_task_of_anything(tmp_path, column):
    problem, said = read(tmp_path, "comma.csv", with_column(TABLE, 3, column), keep=column[0])
    assert (weights(problem)["cy", column[0]], "warning" in said) == (column[3], False)


def test_ids_that_could_be_weights_are_not_left_out_silently(tmp_path):
    rows = with_column(TABLE, 3, ["index", 5, 8, 2])
    assert hinted(complaint(tmp_path, "comma.csv", rows), "keep") == {"keep": "index"}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "column",
    [
        *([name, 8, 2, 6] for name in ("phone", "email", "load", "t1", "Max", "Max Weber", "label", "badge", "time")),
        ["phone", 999999, 999999, 999999],
        ["gate", 10**16, 999999, 10**9],
        ["gate", 999999, None, None],
        ["prize", 1000, 2500, 1200],
    ],
    ids=str,
)
def test_a_real_task_stays_one_without_a_warning(tmp_path, form, column):
    for position in range(1, 4):
        problem, said = read(tmp_path, form, with_column(TABLE, position, column))
        assert (weights(problem)["ann", column[0]], len(problem.tasks), "warning" in said) == (column[1], 3, False)


@pytest.mark.slow
def test_random_clean_matrices_draw_no_warning(tmp_path):
    rng = random.Random(0)
    people = ["ann", "bob", "cy", "Dee", "Max Weber", "r1", "r2", "Team A", "x", "Dr No", "Bill", "Min", "AGV-7"]
    duties = ["dock", "yard", "phone", "email", "t1", "t2", "Check ID", "label", "y", "Phone 2", "1st shift", "pack"]
    draws = [
        lambda: rng.randint(1, 9),
        lambda: rng.randint(0, 100),
        lambda: rng.randint(1, 10**6),
        lambda: round(rng.uniform(-5, 5), 2),
        lambda: rng.choice([rng.randint(1, 50), rng.randint(1, 50), 999999, 10**16, None]),
    ]
    for _ in range(600):
        robots, tasks = (rng.sample(names, rng.randint(3, 9)) for names in (people, duties))
        draw = rng.choice(draws)
        rows = [[rng.choice(["", "name", "robot"]), *tasks], *([name, *(draw() for _ in tasks)] for name in robots)]
        problem, said = read(tmp_path, rng.choice(FORMS[:4]), rows)
        assert (problem.robots, problem.tasks, "warning" in said) == (tuple(robots), tuple(tasks), False), (rows, said)


@pytest.mark.parametrize(
    "content",
    [
        "Rank,dock,yard\nann,1,2\nbob,2,1\n",
        "km,dock,yard\nann,1,2\nbob,2,1\n",
        "name,dock (minutes),yard (minutes)\nann,1,2\nbob,2,1\n",
        "name,cost_1,cost_2\nann,1,2\nbob,2,1\n",
        "name,Rank: dock,Rank: yard\nann,1,2\nbob,2,1\n",
        "Travel times\n,dock,yard\nann,1,2\nbob,2,1\n",
        "Scores (1 = best)\n,dock,yard\nann,1,2\nbob,2,1\n",
        "nurse,ward,delayHours\nann,x,1\nann,y,2\nbob,x,2\nbob,y,1\n",
        "student,project,choice\nann,x,1\nann,y,2\nbob,x,2\nbob,y,1\n",
    ],
)
def test_headings_that_say_lower_is_better(tmp_path, content):
    assert load(tmp_path, "p.csv", content)[1].count("for costs give --minimize") == 1
    problem, said = load(tmp_path, "p.csv", content, minimize=True)
    assert (bmatch.solve(problem).total, "warning" in said) == (2, False)


@pytest.mark.parametrize(
    "top", ["Part-time staff\n,dock,yard", "Scores by time of day\n,dock,yard", ",Time 1,Time 2", "Cost savings,a,b"]
)
def test_other_talk_of_time_and_cost_is_no_such_heading(tmp_path, top):
    assert "warning" not in load(tmp_path, "p.csv", f"{top}\nann,1,2\nbob,2,1\n")[1]


@pytest.mark.parametrize(
    ("name", "content", "ignore"),
    [
        ("p.csv", ",a,t2,b\nr1,?,7,1\nr2,1,2,many\nr3,1,4,1\n", ["A", "b", "r2"]),
        ("p.csv", "5,7\n9,2\n8,4\n", ["t1", "r2"]),
        ("p.csv", "r1,t2,7\nr2,t2,2\nr3,t2,4\nr3,t1,4\n", ["t1", "r2"]),
        ("p.csv", "robot,task,cost,score\nr1,t2,1,7\nr3,t2,1,4\n", "cost"),
        ("p.npy", npy(np.array([[5, 7], [9, 2], [8, 4]])), ["t1", "r2"]),
        ("p.json", document(robots=["r1", "r2", "r3"], tasks=["t2"], weights=[[7], [2], [4]]), "R2"),
        ("p.yaml", "r1: {t2: 7, age: 31}\nr3: {t2: 4, age: 58}\n", "age"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_ignore_works_in_every_format(tmp_path, name, content, ignore):
    assert weights(load(tmp_path, name, content, ignore=ignore)[0]) == {("r1", "t2"): 7, ("r3", "t2"): 4}
    with pytest.raises(bmatch.InputError, match="--ignore: there is no row or column 'nobody'"):
        load(tmp_path, name, content, ignore=[*np.atleast_1d(ignore), "nobody"])


def test_a_capacity_table_may_name_an_ignored_agent(tmp_path):
    limits = write(tmp_path, "c.csv", "ann,2\nbob,3\n")
    problem, _ = read(tmp_path, "comma.csv", TABLE, ignore="ann", robot_capacity=limits)
    assert (problem.robots, capacities(problem)) == (("bob", "cy"), ([3, 1], [1, 1]))


def test_the_command_takes_the_options_as_it_prints_them(cli):
    write(cli.folder, "p.csv", "name,Lab key,dock,yard,Group size\nann,1041,7,8,2\nbob,1042,4,6,1\ncy,1043,5,5,1\n")
    warnings = cli("solve", "p.csv").stderr
    assert "--ignore 'Lab key'" in warnings
    assert "--capacities 'Group size'" in warnings
    done = cli("solve", "p.csv", "--ignore", "Lab key", "--ignore", "cy", "--capacities", "Group size", "--json")
    assert (json.loads(done.stdout)["total"], "warning" in done.stderr) == (15, False)


@pytest.mark.parametrize(
    ("heading", "values", "kept", "warned"),
    [
        ("Phone", (40117, 40233, 40871), False, False),
        ("ID", (4, 6, 4), False, True),
        ("x", (40117, 40233, 40871), True, True),
        ("Phone", (4, 6, 4), True, False),
    ],
)
def test_the_examples_in_the_module_s_docstring(tmp_path, heading, values, kept, warned):
    path, said = tmp_path / "staff.csv", []
    path.write_text("Name,{},weld,paint,pack\nAda,{},7,3,5\nBob,{},2,8,6\nCy,{},4,4,9\n".format(heading, *values))
    assert (heading in bmatch.load(path, report=said.append).tasks) == kept
    assert any(line.startswith("warning") for line in said) == warned
