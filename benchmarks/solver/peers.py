"""Other exact solvers, from a case's matrix to its best total."""

import lap
import numpy as np
import scipy.optimize
import scipy.sparse.csgraph
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from benchmarks.problems.families import Case


def or_tools(case: Case) -> int:
    """Min-cost flow, built with its array interface."""
    robots, tasks = case.weights.shape
    if isinstance(case.weights, np.ndarray):
        rows, columns = np.repeat(np.arange(robots), tasks), np.tile(np.arange(tasks), robots)
        weights = case.weights.ravel()
    else:
        pairs = case.weights.tocoo()
        rows, columns, weights = pairs.row, pairs.col, pairs.data
    flow, sign = SimpleMinCostFlow(), 1 if case.minimize else -1
    flow.add_arcs_with_capacity_and_unit_cost(rows, robots + columns, np.ones(len(rows), np.int64), sign * weights)
    flow.set_nodes_supplies(np.arange(robots + tasks), np.r_[case.robot_capacity, -case.task_capacity])
    if not (case.fill or case.minimize):  # A copy may stay free: it passes through one more node, at no cost.
        spare, free = robots + tasks, np.r_[case.robot_capacity, case.task_capacity]
        tails = np.r_[np.arange(robots), np.full(tasks, spare)]
        heads = np.r_[np.full(robots, spare), robots + np.arange(tasks)]
        flow.add_arcs_with_capacity_and_unit_cost(tails, heads, free, np.zeros_like(free))
        flow.set_node_supply(spare, int(case.task_capacity.sum() - case.robot_capacity.sum()))
    status = flow.solve_max_flow_with_min_cost() if case.fill or case.minimize else flow.solve()
    if status != flow.OPTIMAL:
        raise RuntimeError(f"OR-Tools ends with {status} on {case.name}")
    return sign * flow.optimal_cost()


def suits_or_tools(case: Case) -> bool:
    return case.weights.dtype.kind == "i"


def suits_scipy(case: Case) -> bool:
    """And lap. Their sparse solvers need a full matching."""
    full = isinstance(case.weights, np.ndarray) or case.minimize
    return full and {*case.robot_capacity, *case.task_capacity} == {1}


def scipy_assignment(case: Case) -> float:
    if isinstance(case.weights, np.ndarray):
        pairs = scipy.optimize.linear_sum_assignment(case.weights, maximize=not case.minimize)
    else:
        pairs = scipy.sparse.csgraph.min_weight_full_bipartite_matching(case.weights)
    return case.weights[pairs].sum().item()


def lap_assignment(case: Case) -> float:
    """Jonker and Volgenant's `lapjv`, or `lapmod` for a sparse matrix."""
    costs, (robots, tasks) = case.weights if case.minimize else -case.weights, case.weights.shape
    if isinstance(costs, np.ndarray):
        total = lap.lapjv(costs, extend_cost=robots != tasks)[0]
    else:
        total = lap.lapmod(robots, costs.data.astype(np.float64), costs.indptr, costs.indices)[0]
    return total if case.minimize else -total
