"""The policy of a fleet that looks ahead and commits at the pickup. Its weights are those of `bmatch_proto.costs`.

Every robot is in the market: a busy one from where and when it will be free, and any other from where it is. A robot
that is free drives towards its planned order, and the order is its own only when it gets there.

The plan is always an optimum over all the waiting orders, but two facts keep the problems small.

- Time alone does not spoil a plan. Each planned robot comes a second closer to its pickup in every second, and no
  other pair can gain more. So the plan is made again only when orders arrive, or when a robot picks one up.
- Either event changes the plan along chains of exchanges. New orders can push planned ones out, but bring no other
  in. A pickup leaves one robot without a plan, and its chain ends at some robot's best unplanned order: its *spare*.
"""

import numpy as np

from bmatch.replay.shift import RESOLUTION, Shift, optimum
from bmatch_matching.problem.numbers import Integers
from bmatch_proto import costs

NONE = -1


class Lookahead:
    def __init__(self, shift: Shift, age_weight: float, switch_cost: float) -> None:
        self._shift, self._age_weight = shift, age_weight
        self._switch_cost = costs.steps(switch_cost, RESOLUTION)
        self.now = shift.next_arrival
        self.plan = np.full(len(shift.place), NONE)  # Each robot's order.
        self.unplanned = np.zeros(0, np.int64)
        self._free_at = shift.ready.copy()
        self._credit, self._horizon = np.zeros(len(shift.at), np.int64), 0.0
        self._spare = np.full(len(shift.place), NONE)  # NONE where it has to be found again.
        self._spare_weight = np.zeros(len(shift.place), np.int64)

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
            self._replan(new)
        else:
            robot = planned[due.argmin()]
            self._drive_until(float(due.min()))
            shift.take(robot, self.plan[robot], self.now)
            self.plan[robot], self._spare[robot], self._free_at[robot] = NONE, NONE, shift.ready[robot]
            self._replan(self._take_spares())

    def weights(self, orders: Integers) -> Integers:
        """Of every robot for each of these orders, now."""
        delay = np.rint((self._shift.ready - self.now) / RESOLUTION).clip(0, costs.MAX_TERM).astype(np.int64)
        weights: Integers = self._lasting_weights(slice(None), orders) - delay[:, None]
        heading = np.flatnonzero(self._free_at <= self.now)
        rows, columns = np.nonzero(self.plan[heading, None] == orders)
        weights[heading[rows], columns] += self._switch_cost
        return weights

    def _lasting_weights(self, robots: Integers | slice, orders: Integers) -> Integers:
        """The part that holds for as long as a robot bids from the same place."""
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
        self._spare[moving] = NONE

    def _age(self, new: Integers) -> None:
        """Give the new orders their credits. If the horizon has moved on, the others need new ones too."""
        if not self._age_weight:
            return
        if (horizon := costs.horizon(self.now, self._age_weight, RESOLUTION)) != self._horizon:
            self._horizon, self._spare[:] = horizon, NONE
            new = np.concatenate([new, self.unplanned, self.plan[self.plan != NONE]])
        moments = self._shift.at[new].tolist()
        self._credit[new] = [costs.credit(at, self.now, self._age_weight, RESOLUTION) for at in moments]

    def _take_spares(self) -> Integers:
        """The orders that are some robot's spare."""
        if not len(self.unplanned):
            return self.unplanned
        for robot in np.flatnonzero(self._spare == NONE)[:, None]:  # One row at a time stays in the CPU's cache.
            weights = self._lasting_weights(robot, self.unplanned)[0]
            self._spare[robot], self._spare_weight[robot] = self.unplanned[weights.argmax()], weights.max()
        return np.unique(self._spare)

    def _replan(self, candidates: Integers) -> None:
        """The optimum over the planned orders and these."""
        orders = np.append(self.plan[self.plan != NONE], candidates)
        if not len(orders):
            return
        robots, columns = optimum(self.weights(orders))
        self.plan[:] = NONE
        self.plan[robots] = orders[columns]

        among = np.zeros(len(self._credit) + 1, np.bool_)  # The last is for NONE.
        among[orders] = True
        left_out = np.delete(orders, columns)
        self.unplanned = np.append(self.unplanned[~among[self.unplanned]], left_out)
        among[left_out] = False
        self._spare[among[self._spare]] = NONE
        if len(left_out):
            weights = self._lasting_weights(slice(None), left_out)
            best = weights.max(axis=1)
            better = (self._spare != NONE) & (best > self._spare_weight)
            self._spare[better], self._spare_weight[better] = left_out[weights.argmax(axis=1)[better]], best[better]
