import itertools
import random
from collections import Counter
from dataclasses import replace

import pytest

import bmatch
from bmatch_matching.explain.explain import explain_row
from bmatch_matching.result.result import Deal, Stats, Terms
from tests.pace import first_quick

PROBLEM = bmatch.Problem.from_matrix(
    [[20, 12, None, 3], [None, 8, None, None], [11, -1, None, None]],
    robots=["ann", "bob", "cy"],
    tasks=["x", "y", "alone", "shut"],
    task_capacity=[1, 1, 2, 0],
)
RESULT = Terms.of(PROBLEM).result([Deal(0, 0, 9, 11), Deal(1, 1, 3, 5)], status="core", stats=Stats())


@pytest.mark.parametrize(
    ("agent", "other", "words"),
    [
        ("ann", "y", "worth 12, while the two already get 9 and 5: it falls short by 2"),
        ("y", "ann", "worth 12, while the two already get 9 and 5: it falls short by 2"),
        ("ann", "x", "The robot gets 9 and the task 11"),
        ("bob", "x", "forbidden"),
        ("ann", "shut", "task 'shut' has capacity 0"),
        ("cy", "y", "weight -1 would add nothing"),
        ("cy", "x", "already get 0 and 11: a tie"),
        ("ann", None, "task 'x': weight 20, of which it gets 9 and the task 11"),
        ("ann", None, "nearest alternative is task 'y'"),
        ("x", None, "nearest alternative is robot 'cy'"),
        ("cy", None, "1 slot is empty. It is allowed 2 tasks: 1 worth 0 or less; 1 full"),
        ("alone", None, "2 slots are empty, because no robot is allowed"),
        ("shut", None, "capacity 0"),
    ],
)
def test_each_reason_is_given_with_its_numbers(agent, other, words):
    assert words in str(bmatch.explain(PROBLEM, RESULT, agent, other))


@pytest.mark.parametrize("other", [None, "y"])
def test_an_unfinished_result_gets_no_reasons(other):
    answer = bmatch.explain(PROBLEM, replace(RESULT, status="unfinished"), "ann", other)
    assert "unfinished" in answer.lines[-1]
    assert "short" not in str(answer)
    assert answer.nearest is None


def test_a_false_core_is_refused():
    unstable = Terms.of(PROBLEM).result([Deal(0, 0, 1, 19), Deal(1, 1, 3, 5)], status="core", stats=Stats())
    with pytest.raises(bmatch.VerificationError, match="explains nothing: pairwise stability"):
        bmatch.explain(PROBLEM, unstable, "bob")


def test_a_row_newer_than_the_result_is_not_called_stable():
    capacities = {"robots": {"ann": 1, "bob": 1}, "tasks": {"x": 1, "y": 1}}
    answer = explain_row(RESULT, capacities, "robot", "ann", {"x": 20, "y": 15, "gone": 99})
    assert (answer.nearest.task, answer.nearest.reason, answer.nearest.shortfall) == ("y", "outdated", -1)


def test_ids_on_both_sides_need_a_prefix_unless_the_pair_settles_it():
    problem = bmatch.Problem.from_matrix([[1, 2]] * 3, robots=["a", "b", "task:a"], tasks=["a", "b"])
    result = bmatch.simulate(problem, seed=0)
    for ids in (["a"], ["a", "b"]):
        with pytest.raises(bmatch.InputError, match="write robot:a or task:a"):
            bmatch.explain(problem, result, *ids)
    assert bmatch.explain(problem, result, "task:a").side == "task"
    assert bmatch.explain(problem, result, "robot:task:a").agent == "task:a"
    assert bmatch.explain(problem, result, "a", "robot:b").side == "task"
    assert bmatch.explain(problem, result, "a", "a").pair.weight == 1


@pytest.mark.parametrize(
    ("ids", "words"),
    [(["Anne"], "did you mean 'ann'"), (["task:ann"], "no task 'ann'"), (["ann", "bob"], "both robots")],
)
def test_wrong_ids_are_named(ids, words):
    with pytest.raises(bmatch.InputError, match=words):
        bmatch.explain(PROBLEM, RESULT, *ids)


def assignments(weights, capacity):
    for size in range(len(weights) + 1):
        for chosen in itertools.combinations(weights, size):
            if all(used <= capacity[agent] for agent, used in Counter(itertools.chain(*chosen)).items()):
                yield chosen


@pytest.mark.parametrize("objective", first_quick([{}, {"fill": True}, {"minimize": True}]))
def test_what_forcing_a_pair_would_lose_holds_in_every_assignment(objective):
    seen, sign = set(), -1 if "minimize" in objective else 1
    for seed in range(60):
        rng = random.Random(seed)
        weights = {pair: rng.randint(-3, 9) for pair in itertools.product("abc", "xyz") if rng.random() < 0.7}
        capacity = {agent: rng.choice([1, 1, 2]) for agent in "abcxyz"}
        problem = bmatch.Problem.from_pairs(
            [(*pair, weight) for pair, weight in weights.items()],
            robots="abc",
            tasks="xyz",
            robot_capacity=[capacity[robot] for robot in "abc"],
            task_capacity=[capacity[task] for task in "xyz"],
            **objective,
        )
        result = bmatch.simulate(problem, seed=seed)
        every = list(assignments(weights, capacity))
        for robot, task in weights:
            pair = bmatch.explain(problem, result, robot, task).pair
            assert pair == bmatch.explain(problem, result, task, robot).pair
            seen.add(pair.reason)
            for forced in every:
                if pair.shortfall is None or (robot, task) not in forced:
                    continue
                if not objective or len(forced) >= len(result.matches):
                    assert pair.reason in ("outbid", "tie")
                    assert sign * (result.total - sum(map(weights.get, forced))) >= pair.shortfall
    assert {"outbid", "tie", "costs_a_match" if objective else "not_positive"} <= seen
