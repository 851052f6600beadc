"""Streams of pickup-and-delivery orders for 20 robots on an open floor."""

import numpy as np

ROBOTS = 20
FLOOR = 60, 40  # Metres.
SPEED = 1
HANDLING = 10  # Seconds for an order.
ORDERS = 300
MEAN_DISTANCE = 26.34  # Between two random points of the floor.


def stream(seed: int, load: float, orders: int = ORDERS, robots: int = ROBOTS) -> np.ndarray:
    """Rows of at, from_x, from_y, to_x and to_y: Poisson arrivals, between random places.

    A load of 1 is all that the policy `nearest` can do. With a backlog, it sends the one robot that is free to the
    oldest order, so an order takes two drives between random points, and its handling.
    """
    rng = np.random.default_rng(seed)
    rate = load * robots / (2 * MEAN_DISTANCE / SPEED + HANDLING)
    return np.column_stack([rng.exponential(1 / rate, orders).cumsum(), rng.random((orders, 4)) * (*FLOOR, *FLOOR)])


def starts(seed: int, robots: int = ROBOTS) -> np.ndarray:
    """Rows of x and y, at random."""
    return np.random.default_rng([seed, 1]).random((robots, 2)) * FLOOR


def backlog(seed: int, orders: int = 3000, waiting: int = 60) -> np.ndarray:
    """Every drop is on the wall at x = 0. `waiting` orders are there at the start, and more come as fast as they go."""
    table = stream(seed, 1, orders)
    table[:, 0] = np.append(np.zeros(waiting), np.arange(1, orders - waiting + 1) * 3.8)
    table[:, 3] = 0
    return table
