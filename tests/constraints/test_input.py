"""The ways to state minimums, forced pairs and a load penalty, and the errors."""

import json
from decimal import Decimal

import pytest

import bmatch
from bmatch import Problem

PAIRS = [("a", "x", 5), ("a", "y", 4), ("b", "x", 3), ("b", "y", -1)]
LISTED = [{"robot": r, "task": t, "weight": w} | ({"forced": True} if w == 4 else {}) for r, t, w in PAIRS]
FILES = {
    "matrix.csv": ",x,y,capacity,minimum\na,5,4,2,\nb,3,-1,1,1\nminimum,0,1,,\n",
    "worded.csv": "Name,Min tasks,Max tasks,x,y\na,0,2,5,4\nb,1,1,3,-1\nAt least,,,0,1\n",
    "short.csv": ",x,y,min,capacity\na,5,4,0,2\nb,3,-1,1,1\nMinimum,,1,,\n",
    "pairs.csv": "robot,task,weight,robot_capacity,robot_minimum,task_minimum,forced\n"
    "a,x,5,2,,,no\na,y,4,2,,1,yes\nb,x,3,,1,,\nb,y,-1,,1,1,\n",
    "odd.csv": "Forced,Worker,Job,Fit,Max tasks,Min tasks,Min workers\n0,a,x,5,2,0,0\n1,a,y,4,2,0,1\n"
    "0,b,x,3,1,1,0\n0,b,y,-1,1,1,1\n",
    "pairs.json": json.dumps(
        {
            "robots": [{"id": "a", "capacity": 2}, {"id": "b", "minimum": 1}],
            "tasks": ["x", {"id": "y", "minimum": 1}],
            "weights": LISTED,
        }
    ),
    "matrix.yaml": "robots: [{id: a, capacity: 2}, {id: b, minimum: 1}]\ntasks: [x, {id: y, minimum: 1}]\n"
    "forced: [[a, y]]\nweights: [[5, 4], [3, -1]]\n",
}


def load(folder, name, text, **options):
    (folder / name).write_text(text)
    return bmatch.load(folder / name, **options)


def stated(problem):
    minimums = problem.robot_minimum.tolist(), problem.task_minimum.tolist()
    return problem.robots, problem.tasks, problem.robot_capacity.tolist(), minimums, problem.forced


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
def test_every_form_reads_the_same(tmp_path, name):
    forced = [("a", "y")] if "orced" in FILES[name] else []
    problem = load(tmp_path, name, FILES[name])
    assert stated(problem) == (("a", "b"), ("x", "y"), [2, 1], ([0, 1], [0, 1]), tuple(forced))
    assert problem.weights.tolist() == [5, 4, 3, -1]
    turned = load(tmp_path, name, FILES[name], transpose=True, ignore="x")
    assert stated(turned) == (("y",), ("a", "b"), [1], ([1], [0, 1]), tuple(pair[::-1] for pair in forced))


def test_options_override_the_file_and_forced_pairs_add_up(tmp_path):
    (tmp_path / "limits.csv").write_text("id,capacity,minimum\na,3,2\n")
    limits = tmp_path / "limits.csv"
    options = {"robot_capacity": limits, "robot_minimum": limits, "task_minimum": {"x": 1}, "forced": ["b, x"]}
    problem = load(tmp_path, "p.yaml", FILES["matrix.yaml"] + "load_penalty: 7\n", load_penalty="0.5", **options)
    assert stated(problem)[2:] == ([3, 1], ([2, 1], [1, 1]), (("a", "y"), ("b", "x")))
    assert problem.load_penalty == Decimal("0.5")


def test_choices_and_unlabelled_matrices_have_minimums(tmp_path):
    choices = load(
        tmp_path, "c.csv", "student,1st choice,2nd choice,minimum\nann,art,bio,1\nbob,art,,0\n", minimize=True
    )
    assert (choices.tasks, choices.robot_minimum.tolist()) == (("art", "bio"), [1, 0])
    bare = load(tmp_path, "m.csv", "x,y,minimum\n5,4,0\n3,2,1\n")
    assert (bare.robots, bare.tasks, bare.robot_minimum.tolist()) == (("r1", "r2"), ("x", "y"), [0, 1])


def test_a_doubtful_heading_draws_a_warning_that_an_option_settles(tmp_path):
    text = ",x,y,min\na,50,40,0\nb,30,20,1\n"
    with pytest.warns(bmatch.InputWarning, match="--minimums min"):
        assert load(tmp_path, "m.csv", text).tasks == ("x", "y", "min")
    assert load(tmp_path, "m.csv", text, minimums="min").robot_minimum.tolist() == [0, 1]
    assert load(tmp_path, "m.csv", text.replace("min", "minimum"), keep="minimum").tasks == ("x", "y", "minimum")


@pytest.mark.filterwarnings("error")
def test_somebody_called_min_stays_an_agent_beside_the_capacities(tmp_path):
    assert load(tmp_path, "m.csv", ",x,y\nAnn,5,4\nMin,7,3\ncapacity,1,2\n").robots == ("Ann", "Min")


def test_an_id_in_a_forced_pair_may_hold_a_comma(tmp_path):
    assert load(tmp_path, "m.csv", ',x,y\n"Lee, Ann",1,2\n', forced="Lee, Ann,x").forced == (("Lee, Ann", "x"),)


@pytest.mark.parametrize(
    ("name", "text", "options", "words"),
    [
        ("m.csv", ",x,minimum\na,5,-1\nb,4,0\n", {}, "row 2, column 3: a minimum is a whole number"),
        ("p.csv", "robot,task,weight,minimum\na,x,5,1\n", {}, "call it robot_minimum or task_minimum"),
        ("p.csv", "robot,task,weight,forced\na,x,5,maybe\n", {}, "row 2, column 4: a pair is forced or not"),
        ("p.csv", "robot,task,weight,forced\na,x,,yes\na,y,1,\n", {}, "are forced, but the pair is forbidden"),
        ("p.yaml", "weights: [{robot: a, task: x, weight: 1, forced: 2}]", {}, r"weights\[0\].forced: expected true"),
        ("p.yaml", "weights: [[1]]\nforced: [r1, t1]", {}, r"forced\[0\]: expected \[robot, task\]"),
        ("p.yaml", "weights: [[1]]\nload_penalty: -1", {}, "load_penalty: a load penalty is 0 or more"),
        ("m.csv", ",x\na,5\n", {"forced": ["x,a"]}, "the robot comes first"),
        ("m.csv", ",x\na,5\n", {"forced": ["a"]}, "as ROBOT,TASK"),
        ("m.csv", ",x\na,5\n", {"load_penalty": "much"}, "--load-penalty: 'much' is not a number"),
        ("m.csv", ",x\na,5\n", {"task_minimum": "1.5"}, "--task-minimum: a minimum is a whole number"),
    ],
)
def test_a_bad_file_or_option_is_named(tmp_path, name, text, options, words):
    with pytest.raises(bmatch.InputError, match=words):
        load(tmp_path, name, text, **options)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"robot_minimum": -1}, "the minimum of every robot must not be negative"),
        ({"task_minimum": [1]}, "2 tasks but 1 task minimums"),
        ({"task_minimum": {"z": 1}}, "a minimum is given for unknown task 'z'"),
        ({"forced": ("a", "x")}, r"forced pair 1: expected \(robot, task\)"),
        ({"forced": [("a", "z")]}, "forced pair 1: unknown task 'z'"),
        ({"load_penalty": float("nan")}, "finite number, 0 or more"),
        ({"load_penalty": -1}, "finite number, 0 or more"),
        ({"load_penalty": True}, "the load penalty True is not a number"),
    ],
)
def test_a_bad_argument_is_named(given, words):
    with pytest.raises(bmatch.InputError, match=words):
        Problem.from_pairs(PAIRS, **given)


def test_asking_for_nothing_gives_the_same_result_file():
    idle = Problem.from_pairs(PAIRS, robot_minimum=[0, 0], task_minimum={}, forced=[], load_penalty=0.0, fill=True)
    files = [json.loads(bmatch.solve(each).to_json()) for each in (idle, Problem.from_pairs(PAIRS, fill=True))]
    assert files[0] | {"stats": 0} == files[1] | {"stats": 0}
    assert " ".join(files[0]) == "format status total offset matches payoffs stats rounding minimize fill"
