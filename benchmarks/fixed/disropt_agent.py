"""One robot of DISROPT's distributed simplex. Arguments: the costs' file, the graph, the report's file."""

import json
import os
import resource
import sys
import time
from pathlib import Path
from threading import Event

import dill
import numpy as np
from disropt.agents import Agent
from disropt.algorithms import DistributedSimplex
from disropt.communicators import MPICommunicator
from disropt.functions import Variable
from disropt.problems import LinearProblem
from mpi4py import MPI

WORLD = MPI.COMM_WORLD


class Link(MPICommunicator):
    """The library's messages, but a rank that waits gives up its core: spinning starves those with work to do."""

    def __init__(self) -> None:
        super().__init__()
        self.rounds = self.broadcasts = self.messages = self.bytes = 0

    def neighbors_send(self, obj: np.ndarray, neighbors: list[int]) -> None:
        payload = dill.dumps(obj)
        self.requests += [WORLD.Isend(payload, neighbor) for neighbor in neighbors]
        self.broadcasts += 1
        self.messages += len(neighbors)
        self.bytes += len(neighbors) * len(payload)

    def neighbors_exchange(
        self, obj: np.ndarray, sources: list[int], targets: list[int], dict_neigh: bool, stop_event: Event | None
    ) -> dict[int, np.ndarray]:
        # Waiting for the sends, as the library does, could hang on a neighbour that has stopped.
        self.neighbors_send(obj, targets)
        self.rounds += 1
        return {source: dill.loads(receive(source)) for source in sources}


def wait(request: MPI.Request) -> None:
    while not request.Test():
        os.sched_yield()


def receive(source: int) -> bytearray:
    status = MPI.Status()
    while not WORLD.Iprobe(source, status=status):
        os.sched_yield()
    payload = bytearray(status.Get_count())
    wait(WORLD.Irecv(payload, source))
    return payload


def main(costs_file: str, graph: str, report_file: str) -> None:
    costs, robot, size = np.load(costs_file), WORLD.rank, WORLD.size
    steps, diameter = {"complete": (range(1, size), 1), "ring": ((1, -1), size // 2)}[graph]
    neighbors = sorted({(robot + step) % size for step in steps})
    link = Link()
    agent = Agent(neighbors, neighbors, link)

    # The last task's constraint follows from the others, and the simplex needs full rank.
    columns = np.hstack([np.tile(np.eye(size)[robot], (size, 1)), np.eye(size)[:, :-1]])
    x = Variable(size)
    agent.set_problem(LinearProblem(costs[robot, :, None].astype(float) @ x, columns @ x == np.ones((2 * size - 1, 1))))
    big_m = float(size * int(costs.max()) + 1)

    wait(WORLD.Ibarrier())
    start = time.perf_counter()
    # It stops after 2 × diameter unchanged rounds: time for a basis to reach every robot and a better one to return.
    simplex = DistributedSimplex(agent, stop_iterations=2 * diameter - 1, big_M=big_m)
    simplex.run(iterations=sys.maxsize)
    wait(WORLD.Ibarrier())
    seconds = time.perf_counter() - start

    broadcasts = WORLD.allgather(link.broadcasts)
    for neighbor in neighbors:  # MPI may not finish with messages unread.
        for _ in range(broadcasts[neighbor] - link.rounds):
            receive(neighbor)
    MPI.Request.Waitall(link.requests)

    tasks = [-1] * size
    for column in simplex.get_basis().T[simplex.x_basic.ravel() > 0.5]:
        if column[0] < big_m:
            tasks[column[1 : size + 1].argmax()] = int(np.append(column[size + 1 :], 0.5).argmax())
    report = {
        "tasks": tasks,
        "seconds": seconds,
        "messages": link.messages,
        "bytes": link.bytes,
        "rounds": link.rounds,
        "peak_mib": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }
    reports = WORLD.gather(report)
    if robot == 0:
        Path(report_file).write_text(json.dumps(reports))


if __name__ == "__main__":
    main(*sys.argv[1:])
