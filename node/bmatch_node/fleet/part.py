"""One node's part in one search: it answers the leader's steps, and commits what they find."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from bmatch_matching.problem.numbers import Integers
from bmatch_node.fleet.attendee import Attendee
from bmatch_node.fleet.eligibility import Eligibility
from bmatch_node.fleet.levels import MAX_PRICE, Descent
from bmatch_node.fleet.tasks import TaskTable
from bmatch_proto import market_pb2 as pb
from bmatch_proto.calls import Refused

Shares: TypeAlias = dict[tuple[int, int], int]
"""The task's share in each match, by the numbers of task and robot. One search leaves it for the next."""

_Step = pb.SearchStep
_UNPRICED = (_Step.HOPS, _Step.MOVE, _Step.MUSTER, _Step.OFFER)


class Part:
    def __init__(self, order: pb.SearchOrder, tasks: TaskTable, seated: Mapping[int, Attendee], agreed: Shares) -> None:
        self.order, self.robots, self.steps = order, [seated[number] for number in order.robots], 0
        self._tasks, self._agreed = tasks, agreed
        self.pairs = Eligibility(tasks, seated, self.robots, order.delays[:])
        rows, places = self.pairs.rows, self.pairs.places
        self._shares = {
            (rows[task], places[robot]): share
            for (task, robot), share in agreed.items()
            if task in rows and robot in places
        }
        self._descent = Descent(self.pairs, tasks, self._shares)
        self._market = self._descent.descend(order.level) if order.tiered else self._descent.whole()
        self.columns = self._market.columns  # At the end, those of the plan.
        self._contracts: dict[int, list[list[int]]] = {}  # By place: the number, both shares and the serial.
        self._quotes = np.zeros(tasks.top, np.int64)
        for robot in seated.values() if order.everyone else ():  # One that takes no part gets its offer when it does.
            robot.stream.offered = None
        for robot in self.robots:
            robot.stream.pinned = robot.stream.heard if robot.owed.revision else None

    def end(self) -> None:
        for robot in self.robots:
            robot.stream.pinned = None

    def withholds(self, task: int, robot: int) -> bool:
        """Whether a rule kept that pair out, although it has a weight."""
        rows, places, withheld = self.pairs.rows, self.pairs.places, self.pairs.withheld
        return withheld is not None and task in rows and robot in places and withheld.item(rows[task], places[robot])

    def take(self, step: pb.SearchStep) -> pb.SearchReply:
        self._check(step)
        self.steps += 1
        prices = np.array(step.prices[:], np.int64)
        match step.kind:
            case _Step.OPEN:
                reply = self._survey(prices)
                reply.revisions.extend([0, *(robot.owed.revision for robot in self.robots)])
                reply.unripe.extend(self._tasks.pending)
                return reply
            case _Step.DESCEND:
                self._market = self._descent.descend(step.level)
                return self._survey(prices)
            case _Step.ASSIGN:
                loads, changed = self._market.columns.assign(prices)
                return pb.SearchReply(loads=loads, changed=changed)
            case _Step.HOPS | _Step.MOVE:
                return self._move(step)
            case _Step.MUSTER:
                return pb.SearchReply(short=self._descent.is_short(self._market))
            case _Step.SETTLE:
                if not step.withdrawn:
                    self._descent.keep(self._market, prices)
                self._market = self._descent.last_kept()
                return pb.SearchReply(level=self._descent.next_level())
            case _Step.COMPARE:
                reply, numbers = pb.SearchReply(), self.pairs.numbers[self._market.rows]
                for row, place, matched, spare, unpriced in self._market.columns.ties(prices):
                    reply.swaps.add(
                        task=numbers.item(row), robot=place, matched=matched, spare=spare, unpriced=unpriced
                    )
                return reply
            case _Step.CLOSE:
                if self.order.tiered:
                    self.columns, prices = self._descent.conclude(prices, np.array(step.levels[:], np.int64))
                return self._close(prices)
            case _:
                for place in step.touched:
                    self._offer(place)
                return pb.SearchReply()

    def _check(self, step: pb.SearchStep) -> None:
        places = [*step.givers, *step.takers, *step.touched, *(swap.robot for swap in step.undo)]
        prices, count = step.prices[:], len(self.robots) + 1
        if max(places, default=0) >= count or len(step.givers) != len(step.takers):
            raise Refused("a step names a place that no robot has")
        if step.kind not in _UNPRICED and (
            len(prices) != count or prices[0] or not 0 <= min(prices) <= max(prices) <= MAX_PRICE
        ):
            raise Refused(f"a step needs a price from 0 to {MAX_PRICE} for each place")
        if step.kind == _Step.CLOSE and self.order.tiered and len(step.levels) != count:
            raise Refused("a step needs a level for each place")

    def _survey(self, prices: Integers) -> pb.SearchReply:
        tempted, gains, restless = self._market.columns.survey(prices)
        return pb.SearchReply(tempted=tempted.tolist(), gains=gains.tolist(), restless=restless)

    def _move(self, step: pb.SearchStep) -> pb.SearchReply:
        rows, columns = self._market
        for swap in step.undo:
            if swap.task in self.pairs.rows:
                columns.toggle(int(rows.searchsorted(self.pairs.rows[swap.task])), swap.robot)
        hops = columns.hops(columns.move(zip(step.givers, step.takers, strict=True)) if step.givers else None)
        reply = pb.SearchReply(givers=hops.givers, hops=hops.losses.astype("<i8", copy=False).tobytes())
        if len(rows):
            reply.taken_ages.extend(self._tasks.age[self.pairs.numbers[rows[hops.taken]]].tolist())
            reply.dropped_ages.extend(self._tasks.age[self.pairs.numbers[rows[hops.dropped]]].tolist())
        return reply

    def _close(self, prices: Integers) -> pb.SearchReply:
        (rows, places, robot_shares, task_shares), lowest = self.columns.split(prices, self._shares)
        numbers = self.pairs.numbers[rows].tolist()
        self._quotes[self.pairs.numbers] = lowest + 1
        # A pending task keeps its partners: it may only be waiting for values after a robot failed at it.
        shares, seen = self._agreed, self.pairs.rows
        kept = {pair: share for pair, share in shares.items() if pair[0] in self._tasks.open and pair[0] not in seen}
        shares.clear()
        shares.update(kept)
        for number, place, mine, theirs in zip(numbers, places, robot_shares, task_shares, strict=True):
            shares[number, self.robots[place - 1].number] = theirs
            self._contracts.setdefault(place, []).append([number, mine, theirs, self._tasks.open[number].serial])
        touched = [place for place, robot in enumerate(self.robots, 1) if robot.stream.offered != self._terms(place)]
        deals = pb.Deals(tasks=numbers, robots=places, robot_shares=robot_shares, task_shares=task_shares)
        return pb.SearchReply(deals=deals, touched=touched, undoable=self.pairs.impossible)

    def _terms(self, place: int) -> object:
        """The robot gets an offer when these change. Its delay changes all the time, but for all its tasks alike."""
        delay, contracts = self.pairs.delays[place], sorted(self._contracts.get(place, ()))
        return self.robots[place - 1].seat.room, [(number, mine + delay, *rest) for number, mine, *rest in contracts]

    def _offer(self, place: int) -> None:
        robot, contracts, quotes = self.robots[place - 1], sorted(self._contracts.get(place, ())), self._quotes
        if robot.stream.pinned is None:  # The values that the search read went with its stream.
            return
        if self.pairs.withheld is not None:
            quotes = quotes.copy()
            quotes[self.pairs.numbers[self.pairs.withheld[:, place]]] = 0
        numbers, mine, theirs = ([contract[k] for contract in contracts] for k in range(3))
        offer = pb.Offer(
            generation=self.order.generation,
            nodes=[node.name for node in self.order.nodes],
            capacity=robot.seat.room,
            delay=self.pairs.delays[place],
            tasks=numbers,
            robot_shares=mine,
            task_shares=theirs,
        )
        robot.stream.offer(offer, quotes, self._tasks.level[: len(quotes)])
        # If it has revalued meanwhile, it has yet to check the new row.
        robot.stream.offered = self._terms(place) if robot.stream.pinned == robot.stream.heard else None
