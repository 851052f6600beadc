"""Task nodes and robots' agents, wired together in memory."""

import itertools

from bmatch_node.fleet.host import TaskHost
from bmatch_node.fleet.robot import RobotAgent
from bmatch_proto import market_pb2 as pb
from bmatch_proto.fleet_terms import is_team


class Market:
    """Robots and tasks are numbers. `values[robot, task]` is what a robot says when it is asked."""

    def __init__(self, nodes=1, window=2):
        self.hosts = {f"n{k}": TaskHost(f"n{k}") for k in range(nodes)}
        self.agents, self.rooms, self.tasks, self.values, self.reports = {}, {}, {}, {}, {}
        self.frozen, self.unable = set(), set()  # Robots that read nothing, and pairs whose value is not ready.
        self.now = self.stamp = self.rounds = 0
        self.notices, self.postings = [], {}
        self._window, self._count = window, itertools.count(1)
        self._held, self._waiting = [], []

    def seat(self, robot, room, **stance):
        new = robot not in self.agents
        agent = self.agents.setdefault(robot, RobotAgent())
        agent.revision += not new
        self.rooms[robot] = room
        seat = pb.Seat(number=robot, robot=str(robot), incarnation=1, room=room, revision=agent.revision, **stance)
        self._change({name: pb.Changes(robots=[seat]) for name in self.hosts})
        for name, host in self.hosts.items() if new else ():
            hello = agent.connect(name)
            hello.incarnation = 1
            assert host.connect(str(robot), hello)

    def unseat(self, robot):
        del self.agents[robot], self.rooms[robot]
        self._change({name: pb.Changes(removed_robots=[robot]) for name in self.hosts})

    def post(self, task, capacity=1, data="null", **terms):
        self.tasks[task] = capacity
        listing = pb.Listing(number=task, serial=next(self._count), id=str(task), data=data)
        posting = self.postings[task] = pb.Posting(listing=listing, capacity=capacity, **terms)
        self._change({self._home(task): pb.Changes(tasks=[posting])})

    def remove(self, task):
        del self.tasks[task]
        self._change({self._home(task): pb.Changes(removed_tasks=[task])})

    def wait(self, seconds):
        self.settle()
        self.now += seconds
        for host in self.hosts.values():
            host.tick(self.now)
        self.settle()

    def settle(self):
        while self._exchange():
            pass

    def search(self, without=(), **terms):
        """The matches, as (robot, task), once every robot has had its offer."""
        self.settle()
        absent = {robot for robot, (cause, _) in self.lags().items() if cause != "VALUING"}
        robots = [robot for robot, room in self.rooms.items() if room and robot not in {*absent, *without}]
        nodes = [pb.NodeAddress(name=name) for name in self.hosts]
        order = pb.SearchOrder(generation=next(self._count), stamp=self.stamp, nodes=nodes, robots=robots, **terms)
        levels = {self.postings[task].level for task in self.tasks} or {0}
        order.level, order.tiered = max(levels), len(levels) > 1 or is_team(max(levels))
        rounds = self.hosts["n0"].lead(order).run()
        try:
            steps = next(rounds)
            while True:
                self.rounds += 1
                steps = rounds.send({name: self.hosts[name].step(step, self.now) for name, step in steps.items()})
        except StopIteration as done:
            self.finding = done.value
        self.settle()
        return {
            (robots[place - 1], task)
            for place, task in zip(self.finding.deals.robots, self.finding.deals.tasks, strict=True)
        }

    @property
    def confirmed(self):
        return self.reports["n0"].confirmed == self.finding.generation

    def lags(self):
        lags = (lag for report in self.reports.values() for lag in report.lags)
        return {lag.robot: (pb.Lag.Cause.Name(lag.cause), lag.aside) for lag in lags}

    def _home(self, task):
        return f"n{task % len(self.hosts)}"

    def _change(self, changes):
        self.stamp += 1
        for name, host in self.hosts.items():
            page = changes.get(name, pb.Changes())
            page.stamp, page.unit, page.bid_window = self.stamp, "1", self._window
            host.apply(page, self.now)

    def _exchange(self):
        busy = False
        for name, host in self.hosts.items():
            for robot, notice in host.notices(self.now):
                self.notices.append((int(robot), notice))
                self._held.append((int(robot), name, notice))
            self.reports[name] = host.report() or self.reports[name]
        held, self._held = self._held, []
        for robot, name, notice in held:
            if robot in self.frozen:
                self._held.append((robot, name, notice))
            else:
                self.agents[robot].hear(name, notice)
        awake = {robot: agent for robot, agent in self.agents.items() if robot not in self.frozen}
        self._waiting += [(robot, each) for robot, agent in awake.items() for each in iter(agent.next_valuation, None)]
        waiting, self._waiting = self._waiting, []
        for robot, valuation in waiting:
            if (robot, valuation.task.number) in self.unable:
                self._waiting.append((robot, valuation))
            else:
                valuation.row.record(valuation, self.values.get((robot, valuation.task.number), 0))
        for robot, agent in awake.items():
            answers, begun = agent.answers(agent.rows)
            busy |= bool(answers) or begun
            for name, answer in answers.items():
                self.hosts[name].hear(str(robot), answer, self.now)
        return busy
