# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: infer_types=True, annotation_typing=False
"""One side's turn in an auction with a step of ε. It only finds good prices for `transfers` to begin from.

The side that bids is called the robots here, though it may as well be the tasks. A free copy takes the task of best
gain, keeps the second-best gain less ε, and gives the task the rest. A full task drops its lowest match, and its price
is its lowest share. At the end no unmatched pair is worth more than its two prices and ε.
"""

import cython

from bmatch_matching.solver.sides import MarketSide
from bmatch_matching.solver.workspace import Workspace

BID = 30  # The work of a bid, in pairs read.


class BiddingTurn(Workspace):
    """It begins from the state that `MarketSide.reopen` leaves. `epsilon` may be raised meanwhile.

    Each task's matched copies are kept as a heap, with the lowest share first.
    """

    def __init__(self, robots: MarketSide, tasks: MarketSide, epsilon: int) -> None:
        Workspace.__init__(self)
        self.robots, self.tasks, self.epsilon = robots, tasks, epsilon
        self.bids = self.front = self.waiting = 0
        self.ring, self.queued = self.zeros(self.robots.size), self.zeros(self.robots.size)
        for task in range(self.tasks.size):
            for place in range(self.tasks.held[task] // 2 - 1, -1, -1):
                self.sink(task, place)
            self.reprice(task)
        for robot in range(self.robots.size):
            if self.robots.held[robot] < self.robots.capacity[robot]:
                self.enqueue(robot)

    def advance(self, work: int) -> bool:
        """Bid until about so much more work is done, and say whether no free copy has anything left to gain."""
        with cython.nogil:
            until = self.robots.work + work
            while self.waiting > 0 and self.robots.work < until:
                robot = self.ring[self.front]
                if not self.bid(robot) or self.robots.held[robot] == self.robots.capacity[robot]:
                    self.queued[robot] = 0
                    self.front = self.front + 1 if self.front + 1 < self.robots.size else 0
                    self.waiting -= 1
            if self.waiting == 0:
                self.price_robots()
        return self.waiting == 0

    def enqueue(self, robot: int) -> None:
        if not self.queued[robot]:
            back = self.front + self.waiting
            self.ring[back if back < self.robots.size else back - self.robots.size] = robot
            self.queued[robot] = 1
            self.waiting += 1

    def bid(self, robot: int) -> bool:
        """Match one copy, unless nothing has a gain."""
        option, values, price = self.robots.option, self.robots.option_value, self.tasks.price
        head = self.robots.head[robot]
        while True:
            best = second = chosen = 0
            for slot in range(head, head + self.robots.listed[robot]):
                gain = values[slot] - price[option[slot]]
                second = max(second, min(best, gain))
                chosen = slot if gain > best else chosen
                best = max(best, gain)
            if best >= self.robots.beyond[robot]:
                break
            self.robots.read_row(self.tasks, robot)
        self.robots.work += BID + self.robots.listed[robot]
        if best == 0:
            return False
        task, value = option[chosen], values[chosen]
        kept = max(max(second, self.robots.beyond[robot]) - self.epsilon, 0)
        if self.tasks.held[task] == self.tasks.capacity[task]:
            lowest = self.tasks.first[task]
            loser = self.tasks.partner[lowest]
            self.robots.part(self.tasks, loser, self.tasks.twin[lowest])
            self.sink(task, 0)
            self.enqueue(loser)
        copy = self.robots.join(self.tasks, robot, task, value)
        self.tasks.share[copy] = value - kept
        self.lift(task, copy - self.tasks.first[task])
        self.reprice(task)
        self.bids += 1
        return True

    def reprice(self, task: int) -> None:
        if 0 < self.tasks.held[task] == self.tasks.capacity[task]:
            self.tasks.price[task] = self.tasks.share[self.tasks.first[task]]

    def sink(self, task: int, place: int) -> None:
        first, held, share = self.tasks.first[task], self.tasks.held[task], self.tasks.share
        while (child := 2 * place + 1) < held:
            if child + 1 < held and share[first + child + 1] < share[first + child]:
                child += 1
            if share[first + place] <= share[first + child]:
                return
            self.tasks.swap(self.robots, first + place, first + child)
            place = child

    def lift(self, task: int, place: int) -> None:
        first, share = self.tasks.first[task], self.tasks.share
        while place > 0 and share[first + place] < share[first + (place - 1) // 2]:
            self.tasks.swap(self.robots, first + place, first + (place - 1) // 2)
            place = (place - 1) // 2

    def price_robots(self) -> None:
        """A full robot's price is its lowest share, and any other's is 0."""
        for robot in range(self.robots.size):
            first, held = self.robots.first[robot], self.robots.held[robot]
            if held < self.robots.capacity[robot]:
                self.robots.price[robot] = 0
                continue
            for copy in range(first, first + held):
                share = self.robots.value[copy] - self.tasks.share[self.robots.twin[copy]]
                if copy == first or share < self.robots.price[robot]:
                    self.robots.price[robot] = share
