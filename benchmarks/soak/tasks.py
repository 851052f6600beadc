"""The mix of tasks that the soak submits."""

import random
from collections.abc import Iterator

RECENT = 30  # A predecessor is one of so many, so that it may be queued, running or finished.


def batches(rng: random.Random, count: int) -> Iterator[list[dict]]:
    """Tasks t0, t1 and so on: most by themselves, and some as a chain that is listed last link first."""
    number = 0
    while number < count:
        size = min(rng.choices([1, 2, 4], [90, 6, 4])[0], count - number)
        batch = [_task(rng, number + k) for k in range(size)]
        for k, task in enumerate(batch[1:]):
            task["after"] = sorted({*task["after"], f"t{number + k}"})
        number += size
        yield batch[::-1]


def _task(rng: random.Random, number: int) -> dict:
    capacity, earlier = rng.choices([1, 2, 3], [80, 13, 7])[0], range(max(0, number - RECENT), number)
    data = {"x": rng.randrange(100), "y": rng.randrange(100), "seconds": round(rng.uniform(0, 0.6), 2)}
    data |= {"flaky": rng.random() < 0.1, "hopeless": rng.random() < 0.03}
    return {
        "id": f"t{number}",
        "capacity": capacity,
        "data": data,
        "attempts": 100,
        "priority": rng.choices([-1, 0, 5], [15, 70, 15])[0],
        "together": capacity > 1 and rng.random() < 0.5,
        "after": [f"t{n}" for n in rng.sample(earlier, min(rng.choices([0, 1, 2], [85, 10, 5])[0], len(earlier)))],
        "expires_in": rng.choices([None, 0.01, 0.5, 2, 10], [85, 3, 4, 4, 4])[0],
    }
