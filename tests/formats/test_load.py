import json
from decimal import Decimal
from pathlib import Path

import pytest

import bmatch


def write(folder: Path, name: str, content: str | bytes) -> Path:
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def document(**changes: object) -> str:
    fields = {"robots": [{"id": "r"}], "tasks": [{"id": "t"}], "weights": [pair()]}
    return json.dumps(fields | changes)


def pair(**changes: object) -> dict[str, object]:
    return {"robot": "r", "task": "t", "weight": 1} | changes


def matches(problem: bmatch.Problem) -> set[tuple[str, str, int | Decimal]]:
    return {(match.robot, match.task, match.weight) for match in bmatch.simulate(problem, seed=0).matches}


SAME_PROBLEM = {
    "matrix.csv": ",x,y\na,0.1,\nb,3,7\n",
    "corner.csv": "who,x,y\na,0.1,\nb,3,7\n",
    "untidy.csv": '\ufeff, x ,"y"\r\n\r\na, 1e-1 ,\r\nb,3.0,+7\r\n,,\r\n',
    "pairs.csv": "robot,task,weight\na,x,0.1\nb,x,3\nb,y,7\n",
    "swapped.csv": "Task,Robot,Cost\nx,a,0.1\nx,b,3\ny,b,7\n",
    "named.csv": "driver,route,score\na,x,0.1\nb,x,3\nb,y,7\n",
    "headless": "a,x,0.1\nb,x,3\nb,y,7\n",
    "problem.json": document(
        format=1,
        robots=[{"id": "a"}, {"id": "b"}],
        tasks=[{"id": "x"}, {"id": "y", "capacity": 1}],
        weights=[
            pair(robot="a", task="x", weight=0.1),
            pair(robot="b", task="x", weight=3),
            pair(robot="b", task="y", weight=7),
        ],
    ),
}


@pytest.mark.parametrize("name", SAME_PROBLEM)
def test_every_form_gives_the_same_problem(tmp_path: Path, name: str) -> None:
    problem = bmatch.load(write(tmp_path, name, SAME_PROBLEM[name]))
    assert (list(problem.robots), list(problem.tasks)) == (["a", "b"], ["x", "y"])
    assert matches(problem) == {("a", "x", Decimal("0.1")), ("b", "y", 7)}


def test_a_blank_cell_is_forbidden_and_a_zero_is_not(tmp_path: Path) -> None:
    problem = bmatch.load(write(tmp_path, "p.csv", ",x,y\na,0,\nb,,\n"), fill=True)
    assert matches(problem) == {("a", "x", 0)}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("p.csv", "robot,task,weight\n"),
        ("p.json", document(weights=[])),
        ("p.json", document(robots=[], tasks=[], weights=[])),
        ("p.json", document(robots=[{"id": "r", "capacity": 0}])),
    ],
)
def test_a_problem_with_nothing_to_match_is_valid(tmp_path: Path, name: str, content: str) -> None:
    assert matches(bmatch.load(write(tmp_path, name, content))) == set()


BAD_INPUT = [
    ("p.csv", " \n", "the file is empty"),
    ("p.csv", b",x\n\xe9,1\n", "line 2: not UTF-8"),
    ("p.csv", ";x;y\na;1;2\n", "only one column"),
    ("p.csv", "1,2\n3,4\n", "row 1, column 1: the first row is all numbers"),
    ("p.csv", ',x\n"a,1\n', "row 2: not valid CSV"),
    ("p.csv", ",x,y\n\na,1\n", "row 3: 2 cells, but the first row has 3"),
    ("p.csv", ",x,y\na,1,lots\n", "row 2, column 3: the weight 'lots' is not a number"),
    ("p.csv", "who,x,y\na,1,2\nb,lots,2\n", "row 3, column 2: the weight 'lots' is not a number"),
    ("p.csv", ",x\na,inf\n", "row 2, column 2: the weight 'inf' is not a number"),
    ("p.csv", ",x\na,1e999999999\n", "'1e999999999' is out of range"),
    ("p.csv", ",x,x\na,1,2\n", "row 1, column 3: task 'x' is repeated"),
    ("p.csv", ",x\na,1\na,2\n", "row 3, column 1: robot 'a' is repeated"),
    ("p.csv", ",x\n,1\n", "row 2, column 1: the robot id is blank"),
    ("p.csv", "robot,task,weight\na,x,1\na,x,2\n", "row 3, column 1: the pair 'a', 'x' is repeated from row 2"),
    ("p.csv", "robot,task,weight,note\na,x,1,\n", "row 1: a pair list has 3 columns, not 4"),
    ("p.json", '{"robots": [\n}', "line 2, column 1: not valid JSON"),
    ("p.json", "[]", "top level: expected an object, not a list"),
    ("p.json", '{"robots": [], "robots": []}', "field 'robots': given twice"),
    ("p.json", '{"robots": []}', "tasks: this field is missing"),
    ("p.json", document(format=2), "format: this version of bmatch reads format 1, not 2"),
    ("p.json", document(robots=[{"name": "r"}]), "robots[0].name: unknown field; the fields here are id, capacity"),
    ("p.json", document(robots=[{"id": "r"}, {"id": "r"}]), "robots[1].id: robot 'r' is repeated"),
    ("p.json", document(tasks=[{"id": "t", "capacity": -1}]), "tasks[0].capacity: a capacity is a whole number"),
    ("p.json", document(weights=[pair(robot="s")]), "weights[0].robot: unknown robot 's'"),
    ("p.json", document(weights=[pair(task="u")]), "weights[0].task: unknown task 'u'"),
    ("p.json", document(weights=[pair(), pair()]), "weights[1]: the pair 'r', 't' is repeated from weights[0]"),
    ("p.json", document(weights=[pair(weight="7")]), "weights[0].weight: expected a number, not the text '7'"),
    ("p.json", document(weights=[pair(weight=True)]), "weights[0].weight: expected a number, not true"),
    ("p.json", document(weights=[pair(weight=float("nan"))]), "weights[0].weight: 'NaN' is not a number"),
]


@pytest.mark.parametrize(("name", "content", "message"), BAD_INPUT, ids=[case[2] for case in BAD_INPUT])
def test_bad_input_names_its_place(tmp_path: Path, name: str, content: str | bytes, message: str) -> None:
    path = write(tmp_path, name, content)
    with pytest.raises(bmatch.InputError) as caught:
        bmatch.load(path)
    assert str(caught.value).startswith(str(path))
    assert message in str(caught.value)


@pytest.fixture
def two_by_two(tmp_path: Path) -> Path:
    return write(tmp_path, "p.csv", ",x,y\na,8,4\nb,2,1\n")


@pytest.mark.parametrize("capacity", [2, "2", [2, 1], {"a": 2}])
def test_a_capacity_is_a_number_a_sequence_or_a_mapping(two_by_two: Path, capacity) -> None:
    assert matches(bmatch.load(two_by_two, robot_capacity=capacity)) == {("a", "x", 8), ("a", "y", 4)}


@pytest.mark.parametrize("header", ["", "id,capacity\n", "Task,Seats\n"])
def test_a_capacity_table_changes_only_the_agents_it_lists(two_by_two: Path, header: str) -> None:
    table = write(two_by_two.parent, "capacity.csv", header + "x,0\n")
    assert matches(bmatch.load(two_by_two, task_capacity=table)) == {("a", "y", 4)}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,capacity\nz,1\n", "row 2, column 1: the problem has no robot 'z'"),
        ("a,1\na,2\n", "row 2, column 1: robot 'a' is repeated"),
        ("a,1.5\n", "row 1, column 2: a capacity is a whole number"),
        ("a,many\n", "row 1, column 2: 'many' is not a number"),
    ],
)
def test_a_bad_capacity_table_names_its_place(two_by_two: Path, table: str, message: str) -> None:
    with pytest.raises(bmatch.InputError, match=f"capacity.csv, {message}"):
        bmatch.load(two_by_two, robot_capacity=write(two_by_two.parent, "capacity.csv", table))


@pytest.mark.parametrize(("name", "size"), [("assign400.csv", 400), ("assignp800.csv", 800)])
def test_published_problems_load(data: Path, name: str, size: int) -> None:
    problem = bmatch.load(data / "orlib" / name, minimize=True)
    assert len(problem.robots) == len(problem.tasks) == size
