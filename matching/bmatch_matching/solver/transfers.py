# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: infer_types=True, annotation_typing=False
"""The Paths Transfers algorithm, in the form whose number of steps does not depend on the size of the weights.

Only an agent's lowest copy can be on an edge of the equality graph, so the state is one price per agent: that copy's
aspiration. Every pair is stable, and each free copy above 0 becomes the root of a search. Where the paper transfers ε
and rebuilds the equality graph, this search grows the graph in the order in which edges would appear, which is
Dijkstra's, and makes all the transfers at the end. Its paths visit no agent twice, so no pair is matched twice.

The side that searches is called the robots here, though it may as well be the tasks.
"""

import cython

from bmatch_matching.solver.frontier import Frontier
from bmatch_matching.solver.sides import MarketSide
from bmatch_matching.solver.workspace import Workspace

DECREASING_ASPIRATION, AUGMENTING_PATH, COPIES_EXCHANGE, ASPIRATION_TRANSFER = 0, 1, 2, 3
VISIT = 30  # The work of reaching a node, in pairs read.


class PathsTransfers(Workspace):
    """In the search, task t is node t. Robot r is three nodes: itself, a fresh shortlist, and its whole row.

    A node's distance is how far the root must come down before that node joins the equality graph.
    """

    def __init__(self, robots: MarketSide, tasks: MarketSide) -> None:
        Workspace.__init__(self)
        self.robots, self.tasks = robots, tasks
        self.frontier = Frontier(self.tasks.size + 3 * self.robots.size)
        self.via_copy = self.zeros(self.robots.size)
        self.via_robot, self.via_value = self.zeros(self.tasks.size), self.zeros(self.tasks.size)
        self.counts = self.zeros(4)
        self.drop = self.end = self.turn = 0
        self.order_roots()

    def order_roots(self) -> None:
        """The strongest first: its matches are seldom undone."""
        size, price = self.robots.size, self.robots.price
        order, spare, run = self.zeros(size), self.zeros(size), 1
        for k in range(size):
            order[k] = k
        while run < size:  # A merge sort, which keeps equals in their order.
            start = 0
            while start < size:
                left, middle, end = start, min(start + run, size), min(start + 2 * run, size)
                right = middle
                for k in range(start, end):
                    if right == end or (left < middle and price[order[left]] >= price[order[right]]):
                        spare[k], left = order[left], left + 1
                    else:
                        spare[k], right = order[right], right + 1
                start = end
            order, spare, run = spare, order, 2 * run
        self.roots = order

    def cases(self) -> list[int]:
        """How often each of the paper's four cases has occurred."""
        return [self.counts[case] for case in range(4)]

    def advance(self, work: int) -> bool:
        """Search until about so much more work is done, and say whether no free copy is left above 0."""
        with cython.nogil:
            until = self.robots.work + work
            while self.turn < self.robots.size and self.robots.work < until:
                root = self.roots[self.turn]
                if self.robots.held[root] < self.robots.capacity[root] and self.robots.price[root] > 0:
                    self.search(root)
                    self.transfer()
                    self.shift(root)
                else:
                    self.turn += 1
        return self.turn == self.robots.size

    def search(self, root: int) -> None:
        """Find `drop`, how far the root comes down, and `end`: a task with a free copy, or a robot that reaches 0."""
        robots, tasks = self.robots.size, self.tasks.size
        self.drop, self.end = self.robots.price[root], tasks + root
        self.frontier.clear()
        self.frontier.reach(tasks + root, 0)
        level = 0
        while (node := self.frontier.nearest(self.drop)) >= 0:
            if node < tasks + robots and self.frontier.level > level:
                self.counts[ASPIRATION_TRANSFER if level > 0 else DECREASING_ASPIRATION] += 1
                level = self.frontier.level
            if node < tasks:
                self.visit_task(node)
            elif node < tasks + robots:
                self.visit_shortlist(node - tasks, node + robots)
            elif node < tasks + 2 * robots:
                self.robots.read_row(self.tasks, node - tasks - robots)
                self.visit_shortlist(node - tasks - robots, node + robots)
            else:
                self.visit_row(node - tasks - 2 * robots)
        self.robots.work += VISIT * self.frontier.reached

    def visit_task(self, task: int) -> None:
        """It is full. Its partners join as their shares come down to their prices."""
        first, base = self.tasks.first[task], self.frontier.level - self.tasks.price[task]
        for copy in range(first, first + self.tasks.held[task]):
            robot = self.tasks.partner[copy]
            node, distance = self.tasks.size + robot, base + self.tasks.value[copy] - self.robots.price[robot]
            if distance < self.drop and distance < self.frontier.distance[node]:
                self.via_copy[robot] = self.tasks.twin[copy]
                self.frontier.reach(node, distance)
        self.robots.work += self.tasks.held[task]

    def visit_shortlist(self, robot: int, rest: int) -> None:
        """`rest` is the node that stands for the robot's other pairs."""
        base = self.frontier.distance[self.tasks.size + robot] + self.robots.price[robot]
        if base < self.drop:
            self.drop, self.end = base, self.tasks.size + robot
        option, value, price = self.robots.option, self.robots.option_value, self.tasks.price
        known, head = self.frontier.distance, self.robots.head[robot]
        for slot in range(head, head + self.robots.listed[robot]):
            task = option[slot]
            distance = base + price[task] - value[slot]
            if distance < min(self.drop, known[task]):
                self.reach_task(robot, task, value[slot], distance)
        distance = max(base - self.robots.beyond[robot], self.frontier.level)
        if distance < self.drop:
            self.frontier.reach(rest, distance)
        self.robots.work += self.robots.listed[robot]

    def visit_row(self, robot: int) -> None:
        base = self.frontier.distance[self.tasks.size + robot] + self.robots.price[robot]
        gains, known = self.robots.gains, self.frontier.distance
        start, complete = self.robots.starts[robot], self.robots.complete
        for place in range(self.robots.weigh_row(self.tasks, robot)):
            task = place if complete else self.robots.columns[start + place]
            distance = base - max(gains[place], 0)
            if distance < min(self.drop, known[task]):
                self.reach_task(robot, task, gains[place] + self.tasks.price[task], distance)

    def reach_task(self, robot: int, task: int, value: int, distance: int) -> None:
        self.via_robot[task], self.via_value[task] = robot, value
        if self.tasks.held[task] < self.tasks.capacity[task]:
            self.drop, self.end = distance, task
        else:
            self.frontier.reach(task, distance)

    def transfer(self) -> None:
        """The aspiration transfer case: the robots in the tree come down, and the tasks go up."""
        robot_price, task_price = self.robots.price, self.tasks.price
        for k in range(self.frontier.reached):
            node = self.frontier.seen[k]
            amount = max(self.drop - self.frontier.distance[node], 0)
            if node < self.tasks.size:
                task_price[node] += amount
            elif node < self.tasks.size + self.robots.size:
                robot_price[node - self.tasks.size] -= amount

    def shift(self, root: int) -> None:
        """Swap the matched and unmatched pairs along the path, from its end."""
        if self.end == self.tasks.size + root:  # The root has reached 0, and stays free.
            self.counts[DECREASING_ASPIRATION] += 1
            return
        if self.end < self.tasks.size:
            self.counts[AUGMENTING_PATH] += 1
            task = self.end
        else:  # A robot's copy that has reached 0 gives up its match.
            self.counts[COPIES_EXCHANGE] += 1
            task = self.release(self.end - self.tasks.size)
        while (robot := self.via_robot[task]) != root:
            earlier = self.release(robot)
            self.robots.join(self.tasks, robot, task, self.via_value[task])
            task = earlier
        self.robots.join(self.tasks, root, task, self.via_value[task])

    def release(self, robot: int) -> int:
        """Break the match through which the robot was reached, and return its task."""
        task = self.robots.partner[self.via_copy[robot]]
        self.robots.part(self.tasks, robot, self.via_copy[robot])
        return task
