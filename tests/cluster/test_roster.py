"""A roster without its list of copies, as the releases wrote them all, gets its core and names nobody."""

import random

import numpy as np

import bmatch
from bmatch.cluster.placement import place
from bmatch.cluster.simulator import PerfectNetwork
from bmatch_coordinator.fixed.coordinator import Coordinator
from bmatch_matching.reductions.market import Market
from bmatch_node.hosting.host import Host


def drawn(seed):
    rng = np.random.default_rng(seed)
    robots, tasks = rng.integers(1, 6), rng.integers(1, 25 if seed % 4 == 0 else 6)
    weights = np.ma.masked_array(rng.integers(-2, 30, (robots, tasks)), rng.random((robots, tasks)) < seed % 3 / 5)
    options = {"robot_capacity": rng.integers(0, tasks + 2, robots), "task_capacity": rng.integers(0, 4, tasks)}
    if seed % 2:
        options["robot_minimum"], options["task_minimum"] = rng.random(robots) // 0.7, rng.random(tasks) // 0.8
    if seed % 5 == 0:
        options["forced"] = [("r1", "t1")]
    lists = {name: each if name == "forced" else each.astype(int).tolist() for name, each in options.items()}
    return bmatch.Problem.from_matrix(weights, load_penalty=int(rng.integers(0, 3)), **lists)


def test_any_roster_works_without_its_copies():
    formats = set()
    for seed in range(120):
        try:
            problem = drawn(seed)
            configs, roster = place(problem, Market.of(problem), ["", ""])
        except (bmatch.Infeasible, bmatch.InputError):
            continue
        formats.add((roster.format, roster.HasField("reduction")))
        roster.ClearField("robot_copies")
        roster.ClearField("task_copies")
        network = PerfectNetwork([Host(config, "auction", 1) for config in configs], random.Random(0))
        coordinator = Coordinator(roster, "auction", random.Random(0))
        steps = coordinator.activator.converge()
        step = next(steps)
        try:
            while not coordinator.misbehaving():
                step = steps.send(network.make_calls(step))
        except StopIteration as done:
            bmatch.verify(problem, coordinator.result(done.value, 0))
        assert not coordinator.misbehaving(), seed
    assert formats >= {(2, True), (3, False), (3, True)}
