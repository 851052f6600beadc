import asyncio
import random
from decimal import Decimal

import pytest

import bmatch
from bmatch.cluster.processes import loopback_addresses
from tests.fleet.rig import pairs, status_where
from tests.pace import first_quick


@pytest.mark.parametrize("task_nodes", first_quick([1, 3]))
async def test_after_any_change_the_plan_is_the_optimum_of_the_open_problem(rig, task_nodes):
    fleet = await rig.up(task_nodes=task_nodes)
    rng, tasks = random.Random(0), {}
    values, capacities = {name: {} for name in "abcd"}, dict.fromkeys("abcd", 2)
    robots = {name: await rig.robot(name, values[name], capacity=2) for name in values}

    def draw():
        return rng.choice([None, -1, 3, 3, Decimal("4.5"), rng.randint(1, 9)])

    for step in range(60):
        name, change = rng.choice("abcd"), rng.choice(["submit", "submit", "cancel", "revalue", "resize"])
        if change == "submit" or not tasks:
            tasks[f"t{step}"] = rng.randint(1, 2)
            for row in values.values():
                row[f"t{step}"] = draw()
            await fleet.submit(f"t{step}", capacity=tasks[f"t{step}"])
        elif change == "cancel":
            await fleet.cancel(task := rng.choice(list(tasks)))
            del tasks[task]
        elif change == "revalue":
            values[name].update({task: draw() for task in tasks if rng.random() < 0.5})
            await robots[name].revalue()
        else:
            capacities[name] = rng.randint(0, 3)
            await robots[name].set_capacity(capacities[name])
        matrix = [[row[task] for task in tasks] for row in values.values()]
        problem = bmatch.Problem.from_matrix(
            matrix, robots=values, tasks=tasks, robot_capacity=capacities, task_capacity=tasks
        )
        plan = await fleet.plan()
        bmatch.verify(problem, plan)
        assert plan.total == bmatch.solve(problem).total


async def test_a_match_stays_when_the_alternative_is_merely_as_good(rig, fleet):
    await rig.robot("first", lambda task: 5)
    await fleet.submit("t1")
    assert pairs(await fleet.plan()) == {("first", "t1")}
    await rig.robot("equal", {"t1": 5})
    assert pairs(await fleet.plan()) == {("first", "t1")}
    await rig.robot("better", {"t1": 5.001})
    assert pairs(await fleet.plan()) == {("better", "t1")}


async def test_a_task_that_tempts_nobody_causes_no_bid(rig, fleet):
    await rig.robot("a", {"good": 9, "fair": 5, "poor": 4})
    await fleet.submit("fair")
    await fleet.submit("good")
    await fleet.plan()
    await fleet.submit("poor")
    plan = await fleet.plan()
    assert (pairs(plan), plan.stats.activations) == ({("a", "good")}, 0)


async def test_plans_are_certified_during_a_stream_of_changes(rig, fleet):
    robot = await rig.robot("a", lambda task: random.randint(1, 9))

    async def churn():
        while True:
            await robot.revalue()

    stream = asyncio.create_task(churn())
    try:
        await fleet.submit("t1")
        assert pairs(await fleet.plan()) == {("a", "t1")}
    finally:
        stream.cancel()


@pytest.mark.parametrize("value", [lambda task: 1 / 0, lambda task: "high", lambda task: 1e30])
async def test_a_value_function_that_fails_counts_as_cannot_and_is_logged(rig, fleet, caplog, value):
    await rig.robot("a", value)
    await fleet.submit("t1")
    assert not (await fleet.plan()).matches
    assert "cannot value task 't1'" in caplog.text


async def test_a_drained_robot_gets_nothing_until_it_is_resumed(rig, fleet):
    await rig.robot("a", {"t1": 1})
    await fleet.submit("t1")
    await fleet.drain("a")
    assert not (await fleet.plan()).matches
    await fleet.resume("a")
    assert pairs(await fleet.plan()) == {("a", "t1")}


async def test_a_robot_need_not_be_reachable(rig, fleet):
    await rig.robot("hidden", {"t1": 9}, advertise=rig.address)
    await rig.robot("a", {"t1": 1})
    await fleet.submit("t1")
    assert pairs(await fleet.plan()) == {("hidden", "t1")}


async def test_the_fleet_says_why(rig, fleet):
    await rig.robot("a", {"t1": 9})
    await rig.robot("b", {"t1": 4})
    await fleet.submit("t1")
    await fleet.plan()
    assert "worth 4" in await fleet.explain("b", "t1")
    with pytest.raises(bmatch.InputError, match="did you mean 't1'"):
        await fleet.explain("t11")


async def test_a_price_war_over_whole_steps_of_value_ends_quickly(rig, fleet):
    """Three robots want two equal tasks, and one must settle for 50 less: 50,000 bids at the fleet's resolution."""
    await rig.robot("a", lambda task: 100 if task.id != "poor" else 50)
    await rig.robot("b", lambda task: 100 if task.id != "poor" else 50)
    for task in ("t1", "t2", "t3", "poor"):
        await fleet.submit(task)
    await rig.robot("c", lambda task: 100 if task.id != "poor" else 50)
    await fleet.plan()
    await fleet.cancel("t3")
    plan = await fleet.plan()
    assert plan.total == 250
    assert plan.stats.activations < 1000


async def test_a_task_node_comes_without_moving_the_plan_and_goes_without_losing_a_task(rig, fleet):
    for name in "abc":
        await rig.robot(name, lambda task: 5)
    await fleet.submit("t1")
    before = pairs(await fleet.plan())
    rig.start_node("more")
    await status_where(fleet, lambda status: len(status["nodes"]) == 2 and status["status"] == "core")
    await fleet.submit("t2")
    assert pairs(await fleet.plan()) > before
    await rig.stop("tasks")
    assert (await fleet.plan()).total == 10


async def test_a_task_node_that_the_robots_cannot_reach_is_given_no_task(rig):
    fleet = await rig.up(lease=1, bid_window=0.1)
    await rig.robot("a", lambda task: 5, capacity=4)
    await fleet.plan()
    (nowhere,) = rig.stack.enter_context(loopback_addresses(1))
    rig.start_node("walled", advertise=nowhere)
    await status_where(fleet, lambda status: len(status["nodes"]) == 2)
    for task in "wxyz":
        await fleet.submit(task)
    assert (await fleet.plan()).total == 20
