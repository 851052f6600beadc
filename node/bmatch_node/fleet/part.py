"""One node's part in one search: it answers the leader's steps, and commits what they find."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from bmatch_node.fleet.attendee import Attendee
from bmatch_node.fleet.columns import NOBODY, Columns
from bmatch_node.fleet.tasks import TaskTable
from bmatch_proto import market_pb2 as pb
from bmatch_proto.calls import Refused
from bmatch_proto.fleet_terms import MAX_WEIGHT


class Agreed(NamedTuple):
    """What the last search left, which is where the next begins."""

    shares: dict[tuple[int, int], int]  # The task's share, by the numbers of task and robot.
    prices: dict[int, int]  # By the robot's number.


class Part:
    """It works on a copy of the weights, so values may go on arriving."""

    def __init__(self, order: pb.SearchOrder, tasks: TaskTable, robots: list[Attendee], agreed: Agreed) -> None:
        self.order, self.robots, self.steps = order, robots, 0
        self._tasks, self._agreed = tasks, agreed
        self.numbers = [number for number in tasks.open if number not in tasks.unripe]
        self._rows = rows = dict(zip(self.numbers, range(len(self.numbers)), strict=True))
        places = {robot.number: place for place, robot in enumerate(robots, 1)}
        weights = tasks.weights[np.array(self.numbers, np.intp), : max(places, default=0) + 1].take(
            [0, *places], axis=1
        )
        weights[:, NOBODY] = 0
        self._barred: dict[int, list[int]] = defaultdict(list)
        if tasks.barred:
            by_id = {robot.id: place for place, robot in enumerate(robots, 1)}
            for number, ids in tasks.barred.items():
                for place in (by_id[id] for id in ids if id in by_id and number in rows):
                    weights[rows[number], place] = 0
                    self._barred[place].append(number)
        self._shares = {
            (rows[task], places[robot]): share
            for (task, robot), share in agreed.shares.items()
            if task in rows and robot in places
        }
        self.columns = Columns(weights, tasks.capacity[self.numbers], self._shares)
        self._contracts: dict[int, list[list[int]]] = {}  # By place: the number, both shares and the serial.
        self._quotes = np.zeros(tasks.top, np.int64)
        for robot in robots:
            robot.pinned = robot.heard if robot.revision else None

    def end(self) -> None:
        for robot in self.robots:
            robot.pinned = None

    def take(self, step: pb.SearchStep) -> pb.SearchReply:
        self._check(step)
        self.steps += 1
        columns, prices = self.columns, np.array(step.prices[:], np.int64)
        match step.kind:
            case pb.SearchStep.OPEN:
                tempted, gains, restless = columns.survey(prices)
                revisions, unripe = [0, *(robot.revision for robot in self.robots)], self._tasks.unripe
                return pb.SearchReply(
                    tempted=tempted.tolist(),
                    gains=gains.tolist(),
                    restless=restless,
                    revisions=revisions,
                    unripe=unripe,
                )
            case pb.SearchStep.ASSIGN:
                loads, changed = columns.assign(prices)
                return pb.SearchReply(loads=loads, changed=changed)
            case pb.SearchStep.HOPS | pb.SearchStep.MOVE:
                changes = columns.move(zip(step.givers, step.takers, strict=True)) if step.givers else None
                givers, losses = columns.hops(changes)
                return pb.SearchReply(givers=givers, hops=losses.astype("<i8", copy=False).tobytes())
            case pb.SearchStep.COMPARE:
                reply = pb.SearchReply()
                for row, place, matched, spare, unpriced in columns.ties(prices):
                    reply.swaps.add(
                        task=self.numbers[row], robot=place, matched=matched, spare=spare, unpriced=unpriced
                    )
                return reply
            case pb.SearchStep.CLOSE:
                for swap in step.undo:
                    if swap.task in self._rows:
                        columns.toggle(self._rows[swap.task], swap.robot)
                return self._close(prices)
            case _:
                for place in step.touched:
                    self._offer(place)
                return pb.SearchReply()

    def _check(self, step: pb.SearchStep) -> None:
        places = [*step.givers, *step.takers, *step.touched, *(swap.robot for swap in step.undo)]
        priced = step.kind in (pb.SearchStep.OPEN, pb.SearchStep.ASSIGN, pb.SearchStep.COMPARE, pb.SearchStep.CLOSE)
        prices = step.prices[:]
        if max(places, default=0) > len(self.robots) or len(step.givers) != len(step.takers):
            raise Refused("a step names a place that no robot has")
        if priced and (len(prices) != len(self.robots) + 1 or prices[0] or min(prices) < 0 or max(prices) > MAX_WEIGHT):
            raise Refused(f"a step needs a price from 0 to {MAX_WEIGHT} for each place")

    def _close(self, prices: np.ndarray) -> pb.SearchReply:
        (rows, places, robot_shares, task_shares), lowest = self.columns.split(prices, self._shares)
        numbers = [self.numbers[row] for row in rows]
        self._quotes[self.numbers] = lowest + 1
        # An unripe task keeps its partners: it may only be waiting for values after a robot failed at it.
        shares = self._agreed.shares
        kept = {
            pair: share for pair, share in shares.items() if pair[0] in self._tasks.open and pair[0] not in self._rows
        }
        shares.clear()
        shares.update(kept)
        for number, place, mine, theirs in zip(numbers, places, robot_shares, task_shares, strict=True):
            shares[number, self.robots[place - 1].number] = theirs
            self._contracts.setdefault(place, []).append([number, mine, theirs, self._tasks.open[number].serial])
        touched = []
        for place, (robot, price) in enumerate(zip(self.robots, prices[1:].tolist(), strict=True), 1):
            self._agreed.prices[robot.number] = price
            if self.order.everyone or robot.offered != (robot.room, sorted(self._contracts.get(place, ()))):
                touched.append(place)
        deals = pb.Deals(tasks=numbers, robots=places, robot_shares=robot_shares, task_shares=task_shares)
        return pb.SearchReply(deals=deals, touched=touched)

    def _offer(self, place: int) -> None:
        robot, contracts, quotes = self.robots[place - 1], sorted(self._contracts.get(place, ())), self._quotes
        if robot.pinned is None:  # The values that the search read went with its stream.
            return
        if place in self._barred:
            quotes = quotes.copy()
            quotes[self._barred[place]] = 0
        numbers, mine, theirs = ([contract[k] for contract in contracts] for k in range(3))
        offer = pb.Offer(
            generation=self.order.generation,
            nodes=[node.name for node in self.order.nodes],
            capacity=robot.room,
            tasks=numbers,
            robot_shares=mine,
            task_shares=theirs,
        )
        robot.offer(offer, quotes)
        # If it has revalued meanwhile, it has yet to check the new row.
        robot.offered = (robot.room, contracts) if robot.pinned == robot.heard else None
