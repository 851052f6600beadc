"""A task node's end of its stream to one robot: what is yet to be sent, and what is yet to be acknowledged.

Whatever was agreed on a stream ends with it, so each connection gets a new `RobotStream`.
"""

from collections import deque

import numpy as np

from bmatch_matching.problem.numbers import Integers
from bmatch_node.fleet.tasks import OpenTask
from bmatch_proto import market_pb2 as pb
from bmatch_proto.calls import Refused
from bmatch_proto.fleet_terms import MAX_OPEN_TASKS, PAGE_BYTES

PAGES_IN_FLIGHT = 6  # Enough for 10 Mbit/s at a round trip of 300 ms, and little for a heartbeat to queue behind.


class RobotStream:
    def __init__(self, robot: str, hello: pb.Hello | None = None) -> None:
        """Without the robot's `hello`, it stands for no connection."""
        self.is_open, self.relayed = hello is not None, hello is not None and hello.relayed
        self.heard = 0  # How many answers with values have come.
        self.pinned: int | None = None  # What `heard` was when the open search read the robot's values.
        self.offered: object = None  # The terms of the last offer, unless the robot has revalued since.
        self.unsent: dict[int, OpenTask] = {}
        self.later: dict[int, OpenTask] = {}  # New tasks, which follow the first request for all its values.
        self.removed: dict[int, None] = {}
        self.next_offer: pb.Offer | None = None
        self.unacknowledged: deque[tuple[float, bool]] = deque()  # When each was sent, and whether it listed tasks.
        self._robot = robot
        self._quotes, self._levels = np.zeros((2, MAX_OPEN_TASKS), np.int64)  # As the robot has them.
        self._sent, self._pages, self._downloading = 0, 0, False
        self._answered_at = 0.0

    @property
    def has_page(self) -> bool:
        """Small news waits for the last page to be acknowledged, and so is batched. A long download does not."""
        return bool(self.unsent) and self._pages < (PAGES_IN_FLIGHT if self._downloading else 1)

    def silent_for(self, now: float) -> float:
        return now - max(self.unacknowledged[0][0], self._answered_at) if self.unacknowledged else 0

    def remove(self, number: int) -> None:
        if self.is_open and not (self.unsent.pop(number, None) or self.later.pop(number, None)):
            self.removed[number] = None

    def offer(self, offer: pb.Offer, quotes: Integers, levels: Integers) -> None:
        """Only the quotes that have changed go with it."""
        changed = np.flatnonzero((quotes != self._quotes[: len(quotes)]) | (levels != self._levels[: len(levels)]))
        self._quotes[changed], self._levels[changed] = quotes[changed], levels[changed]
        if levels[changed].any():
            offer.levels.extend(levels[changed].tolist())
        offer.quoted.extend(changed.tolist())
        offer.quotes.extend(quotes[changed].tolist())
        self.next_offer = offer

    def next_notice(self, unit: str, now: float) -> pb.Notice:
        heard = self.heard if self.pinned is None else self.pinned
        notice = pb.Notice(removed=self.removed, heard=heard, offer=self.next_offer, unit="" if self._sent else unit)
        self.removed, self.next_offer = {}, None
        self._sent += 1
        self.unacknowledged.append((now, self.has_page))
        if self.has_page:
            self._add_page(notice)
        return notice

    def acknowledge(self, count: int, now: float) -> list[float]:
        """Returns the round trip of each notice that is newly acknowledged."""
        if count > self._sent:
            raise Refused("it acknowledges more than was sent")
        self._answered_at, round_trips = now, []
        while len(self.unacknowledged) > self._sent - count:
            sent_at, listed = self.unacknowledged.popleft()
            self._pages -= listed
            round_trips.append(now - sent_at)
        return round_trips

    def _add_page(self, notice: pb.Notice) -> None:
        """The newest tasks first, since the others have had their window."""
        size = 0
        while self.unsent and size < PAGE_BYTES:
            task = self.unsent.popitem()[1]
            if self.relayed:
                notice.tasks.add(number=task.number, serial=task.serial, id=task.listing.id)
            else:
                notice.tasks.append(task.listing)
            if task.failures:
                notice.tasks[-1].failures = task.failures[self._robot]
            size += notice.tasks[-1].ByteSize() if self.relayed else task.size
        self._pages += 1
        self._downloading = bool(self.unsent)
        self.unsent = self.unsent or {}  # An emptied dict keeps its memory.
