"""Match two robots to three tasks on a local cluster, and check the answer."""

import asyncio

import bmatch

weights = [
    [7.5, 6, None],  # None: this robot cannot do that task.
    [8, 2, 7],
]
problem = bmatch.Problem.from_matrix(weights, robot_capacity=[2, 1])

result = asyncio.run(bmatch.run(problem))
bmatch.verify(problem, result)

for match in result.matches:
    print(f"{match.robot} does {match.task} and keeps {match.robot_share} of {match.weight}")
print(f"{result.status}, total {result.total}")
