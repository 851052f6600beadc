"""The policy of a fleet that looks ahead and commits at the pickup. Its weights are those of `bmatch_proto.costs`.

Every robot is in the market: a busy one from where and when it will be free, and any other from where it is. A robot
that is free drives towards its planned order, and the order is its own only when it gets there.

The plan is always an optimum over all the waiting orders, but two facts keep the problems small.

- Time alone does not spoil a plan. Each planned robot comes a second closer to its pickup in every second, and no
  other pair can gain more. So the plan is made again only when orders arrive, or when a robot picks one up.
- Either event changes the plan along chains of exchanges. New orders can push planned ones out, but bring no other
  in. A pickup leaves one robot without a plan, and its chain ends at some robot's best unplanned order: its *spare*.

A backlog can hold thousands of orders, so a robot looks for its spare in a shortlist of its best ones. It keeps a bound
on the weight of all the others, which rises as it drives, and makes a new list when nothing on it reaches the bound.
"""

import numpy as np

from bmatch.replay.shift import RESOLUTION, Shift, optimum
from bmatch_matching.problem.numbers import Integers
from bmatch_proto import costs

NONE = -1
_MARGIN = 20  # A shortlist is this much longer than a plan, so some order on it is always unplanned.
_UNKNOWN = 2 * costs.REWARD  # A bound that no weight reaches.


class Lookahead:
    def __init__(self, shift: Shift, age_weight: float, switch_cost: float) -> None:
        self._shift, self._age_weight = shift, age_weight
        self._switch_cost = costs.steps(switch_cost, RESOLUTION)
        self.now = shift.next_arrival
        self.plan = np.full(len(shift.place), NONE)  # Each robot's order.
        self._unplanned = np.zeros(len(shift.at), np.bool_)  # Whether an order waits with no robot planned.
        self._free_at = shift.ready.copy()
        self._credit, self._horizon = np.zeros(len(shift.at), np.int64), 0.0
        self._shortlist = np.zeros((len(shift.place), len(shift.place) + _MARGIN), np.int64)
        self._bound = np.full(len(shift.place), _UNKNOWN)

    def run(self) -> None:
        while not self._shift.over:
            self.step()

    def step(self) -> None:
        """Go to the next arrival or pickup, and plan again."""
        shift, planned = self._shift, np.flatnonzero(self.plan != NONE)
        due = shift.ready[planned] + shift.floor.distances(shift.place[planned], self.plan[planned]) / shift.speed
        if shift.next_arrival <= due.min(initial=np.inf):
            self._drive_until(shift.next_arrival)
            new = shift.admit(self.now)
            self._age(new)
            np.maximum(self._bound, self._bare_weights(slice(None), new).max(axis=1), out=self._bound)
            self._replan(new)
        else:
            robot = planned[due.argmin()]
            self._drive_until(float(due.min()))
            shift.take(robot, self.plan[robot], self.now)
            self.plan[robot], self._bound[robot], self._free_at[robot] = NONE, _UNKNOWN, shift.ready[robot]
            self._replan(self._spares())

    def weights(self, orders: Integers) -> Integers:
        """Of every robot for each of these orders, now."""
        delay = np.rint((self._shift.ready - self.now) / RESOLUTION).clip(0, costs.MAX_TERM).astype(np.int64)
        weights: Integers = self._bare_weights(slice(None), orders) - delay[:, None]
        heading = np.flatnonzero(self._free_at <= self.now)
        rows, columns = np.nonzero(self.plan[heading, None] == orders)
        weights[heading[rows], columns] += self._switch_cost
        return weights

    def _bare_weights(self, robots: slice, orders: Integers) -> Integers:
        """Without the delay and the switch cost. `orders` is one row for all the robots, or a row for each."""
        drives = self._shift.costs(self._shift.place[robots], orders)
        return costs.weight(0) + self._credit[orders] - drives

    def _drive_until(self, now: float) -> None:
        shift, self.now = self._shift, now
        moving = np.flatnonzero((self.plan != NONE) & (shift.ready < now))
        reach = (now - shift.ready[moving]) * shift.speed
        shift.place[moving], driven = shift.floor.drive(shift.place[moving], self.plan[moving], reach)
        shift.ready[moving] += driven / shift.speed
        shift.empty_distance += float(driven.sum())
        np.maximum(shift.ready, now, out=shift.ready)
        self._bound[moving] += np.ceil(driven / (shift.speed * RESOLUTION)).astype(np.int64)

    def _age(self, new: Integers) -> None:
        """Give the new orders their credits. If the horizon has moved on, the others need new ones too."""
        if not self._age_weight:
            return
        if (horizon := costs.horizon(self.now, self._age_weight, RESOLUTION)) != self._horizon:
            self._horizon, self._bound[:] = horizon, _UNKNOWN
            new = self._waiting()
        moments = self._shift.at[new].tolist()
        self._credit[new] = [costs.credit(at, self.now, self._age_weight, RESOLUTION) for at in moments]

    def _waiting(self) -> Integers:
        return np.flatnonzero(self._shift.robot[: self._shift.arrived] < 0)

    def _spares(self) -> Integers:
        """Orders that include every robot's spare."""
        waiting, length = self._waiting(), self._shortlist.shape[1]
        if len(waiting) <= length:
            return np.flatnonzero(self._unplanned)
        offers = self._bare_weights(slice(None), self._shortlist) * self._unplanned[self._shortlist]
        for robot in np.flatnonzero(offers.max(axis=1) < self._bound):
            weights = self._bare_weights(slice(robot, robot + 1), waiting)[0]
            best = weights.argpartition(-length)[-length:]
            self._shortlist[robot], self._bound[robot] = waiting[best], weights[best].min()
            offers[robot] = weights[best] * self._unplanned[waiting[best]]
        return np.unique(self._shortlist[np.arange(len(offers)), offers.argmax(axis=1)])

    def _replan(self, candidates: Integers) -> None:
        """The optimum over the planned orders and these."""
        orders = np.append(self.plan[self.plan != NONE], candidates)
        if not len(orders):
            return
        robots, columns = optimum(self.weights(orders))
        self.plan[:] = NONE
        self.plan[robots] = orders[columns]
        self._unplanned[orders] = True
        self._unplanned[orders[columns]] = False
