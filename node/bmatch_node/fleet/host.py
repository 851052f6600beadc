"""A task node: its tasks, the robots that attend, and its part in each search.

Whoever drives it must, after every event, close the streams of `take_dismissed()` and send `notices()` and `report()`;
and must call `tick` often while it `is_watching`. Time is an argument, in seconds.
"""

from collections import Counter, deque
from collections.abc import Iterator
from copy import copy

from bmatch_node.fleet.attendee import Attendee, State
from bmatch_node.fleet.part import Part, Shares
from bmatch_node.fleet.search import Prices, Search
from bmatch_node.fleet.tasks import TaskTable
from bmatch_proto import agent_pb2
from bmatch_proto import market_pb2 as pb
from bmatch_proto.calls import Fault, Refused
from bmatch_proto.fleet_terms import MAX_UNCONFIRMED

BACKLOG = 48
MAX_SILENCE_SECONDS = 30  # Then the stream is closed, in case it is only that which is stuck.


class TaskHost:
    def __init__(self, name: str) -> None:
        self.name = name
        self.tasks = TaskTable()
        self.robots: dict[str, Attendee] = {}  # By id.
        self.part: Part | None = None  # The latest, which is open while `_searching`.
        self.traffic = agent_pb2.Traffic()
        self._by_number: dict[int, Attendee] = {}
        self._shares: Shares = {}
        self._prices: Prices = {}
        self._unit, self._window = "1", 0.0
        self._pages = self._stamp = self._confirmed = 0
        self._searching = False
        self._due: dict[int, Attendee] = {}  # Those that something has happened to.
        self._watched: dict[int, Attendee] = {}
        self._dismissed: list[str] = []
        self._lags: dict[int, pb.Lag] = {}
        self._unanswered: Counter[int] = Counter()  # How many robots have each stamp as their `first_unanswered`.
        self._unsigned: dict[int, int] = {}  # As leader: the last generation that each robot was offered.
        self._unconfirmed: deque[tuple[int, dict[int, int]]] = deque(maxlen=MAX_UNCONFIRMED)
        self._finding: pb.Finding | None = None
        self._reported: object = None
        self._lag_changes = 0

    @property
    def is_watching(self) -> bool:
        return bool(self._watched or self.tasks.pending)

    def apply(self, changes: pb.Changes, now: float) -> None:
        self._end_search()
        self._unit, self._window, stamp = changes.unit, changes.bid_window, self._stamp + 1
        for number in changes.removed_robots:
            self._unseat(number)
        for seat in changes.robots:
            self._seat(seat, stamp, now)
        replaced = [each.listing for each in changes.tasks if each.listing.number in self.tasks.open]
        outdated = [each.number for each in replaced if each.serial != self.tasks.open[each.number].serial]
        reused = {each.number for each in replaced if each.id != self.tasks.open[each.number].listing.id}
        for number in (*filter(self.tasks.open.__contains__, changes.removed_tasks), *outdated):
            self.tasks.remove(number)
            for robot in self._by_number.values():
                robot.remove(number)
        if ended := reused.union(changes.removed_tasks):
            self._forget_shares(0, ended)
        for robot in self._due.values():  # Whether it is waited for must be known before a task counts on that.
            self._review(robot, now)
        for posting in changes.tasks:
            if task := self.tasks.post(posting, stamp, now):
                for robot in self._by_number.values():
                    robot.add(task)
                if not task.waiting:
                    self.tasks.stop_waiting(task)
        if changes.tasks or changes.removed_tasks:
            self._due |= self._by_number
        self._pages += 1
        self._stamp = changes.stamp or self._stamp

    def connect(self, id: str, hello: pb.Hello) -> bool:
        """False if the coordinator has not seated that robot, or not yet."""
        robot = self.robots.get(id)
        if robot is None or robot.seat.incarnation != hello.incarnation:
            return False
        self.disconnect(id)
        robot.connect(hello)
        self._due[robot.number] = robot
        return True

    def disconnect(self, id: str) -> None:
        if (robot := self.robots.get(id)) and robot.stream.is_open:
            robot.disconnect()
            self._due[robot.number] = robot

    def hear(self, id: str, answer: pb.Answer, now: float) -> None:
        robot = self.robots[id]
        self._due[robot.number] = robot
        if answer.refusal:
            raise Refused(f"it refuses its contracts: {answer.refusal[:200]}")
        robot.hear(answer, now)
        self.traffic.messages += len(answer.tasks)
        for generation in answer.accepted:
            for signatures in (self._unsigned, *(missing for _, missing in self._unconfirmed)):
                if signatures.get(robot.number) == generation:
                    del signatures[robot.number]
            self._confirm()

    def is_backlogged(self, order: pb.SearchOrder) -> bool:
        """When so many have yet to sign, it is the fleet that is behind, and more offers would only make it worse."""
        return len(self._unsigned) > BACKLOG and sum(number in self._unsigned for number in order.robots) > BACKLOG

    def lead(self, order: pb.SearchOrder) -> Search:
        robots = [self._by_number[number] for number in order.robots]
        return Search(order, [robot.seat.room for robot in robots], self._prices)

    def conclude(self, finding: pb.Finding) -> None:
        self._finding = finding

    def step(self, step: pb.SearchStep, now: float) -> pb.SearchReply:
        """Raises Refused for one that is out of turn."""
        part = self.part
        if step.kind == pb.SearchStep.OPEN and step.generation > (part.order.generation if part else 0):
            if step.order.stamp != self._stamp or not self._by_number.keys() >= set(step.order.robots):
                raise Refused(f"{self.name} has heard of other changes", Fault.FAILED_PRECONDITION)
            self._end_search()
            order = pb.SearchOrder()
            order.CopyFrom(step.order)
            part = self.part = Part(order, self.tasks, self._by_number, self._shares)
            self._searching = True
        if not (part and self._searching and (step.generation, step.index) == (part.order.generation, part.steps)):
            raise Refused(f"{self.name} is not at that step", Fault.FAILED_PRECONDITION)
        reply = part.take(step)
        if step.kind == pb.SearchStep.OPEN:
            for robot in self._due.values():
                self._review(robot, now)
            out = [robot.verdict.lag for robot in part.robots if robot.state is not State.VALUING]
            reply.complete = min([self._complete(), *(lag.complete for lag in out if lag)])
        elif step.kind == pb.SearchStep.OFFER:
            self._await_signatures(part, [part.robots[place - 1] for place in step.touched])
        return reply

    def appraise(self, agent: int) -> agent_pb2.Appraisal:
        """As `Appraise` in market.proto."""
        number, tasks = agent // 2, self.tasks
        if agent % 2:
            pairs = {2 * each: (number, each) for each in self._by_number if number in tasks.open}
        else:
            pairs = {2 * each + 1: (each, number) for each in tasks.open if number in self._by_number}
        row = {
            partner: tasks.weights.item(pair)
            for partner, pair in pairs.items()
            if tasks.weights.item(pair) and self._by_number[pair[1]].id not in tasks.barred.get(pair[0], ())
            if not (self.part and self.part.withholds(*pair))
        }
        return agent_pb2.Appraisal(partners=row, weights=row.values())

    def tick(self, now: float) -> None:
        for robot in list(self._watched.values()):
            self._review(robot, now)
            if robot.stream.silent_for(now) > MAX_SILENCE_SECONDS:
                self.disconnect(robot.id)
                self._dismissed.append(robot.id)
        self.tasks.stop_waiting_since(now - self._window)

    def take_dismissed(self) -> list[str]:
        dismissed, self._dismissed = self._dismissed, []
        return dismissed

    def notices(self, now: float) -> Iterator[tuple[str, pb.Notice]]:
        due, self._due = self._due, {}
        for robot in due.values():
            while notice := robot.notice(self._unit, now):
                self.traffic.messages += len(notice.tasks) + len(notice.offer.tasks)
                yield robot.id, notice
            self._review(robot, now)

    def report(self) -> pb.NodeReport | None:
        """None if there is no news for the coordinator."""
        news = (self._pages, self.tasks.version, self._complete(), self._confirmed, self._lag_changes)
        if news == self._reported and self._finding is None:
            return None
        report = pb.NodeReport(
            pages=news[0],
            version=news[1],
            complete=news[2],
            confirmed=news[3],
            finding=self._finding,
            traffic=self.traffic,
            lags=self._lags.values(),
        )
        self._reported, self._finding, self.traffic = news, None, agent_pb2.Traffic()
        return report

    def _seat(self, given: pb.Seat, stamp: int, now: float) -> None:
        seat = copy(given)  # Or it would keep the whole page alive.
        robot = self._by_number.get(seat.number)
        if robot is None or (robot.id, robot.seat.incarnation) != (seat.robot, seat.incarnation):
            self._unseat(seat.number)
            if seat.robot in self.robots:
                self._unseat(self.robots[seat.robot].number)
            robot = Attendee(seat, self.tasks, self._window, stamp, now)
            self.robots[robot.id] = self._by_number[robot.number] = robot
        else:
            self.tasks.version += _terms(seat) != _terms(robot.seat)
            robot.reseat(seat, stamp, now)
        self._due[robot.number] = robot

    def _unseat(self, number: int) -> None:
        if robot := self._by_number.pop(number, None):
            del self.robots[robot.id]
            self._dismissed.append(robot.id)
            self._count_unanswered(robot.verdict.first_unanswered, -1)
            robot.leave()
            self._forget_shares(1, {number})
            self._lag_changes += 1
            for table in (self._due, self._watched, self._lags, self._unsigned):
                table.pop(number, None)
            for prices in self._prices.values():
                prices.pop(number, None)

    def _forget_shares(self, side: int, numbers: set[int]) -> None:
        for pair in [pair for pair in self._shares if pair[side] in numbers]:
            del self._shares[pair]

    def _review(self, robot: Attendee, now: float) -> None:
        before = robot.verdict
        robot.review(now)
        lag, first = robot.verdict
        if first != before.first_unanswered:
            self._count_unanswered(before.first_unanswered, -1)
            self._count_unanswered(first, 1)
        if lag != before.lag:
            self._lag_changes += 1
            self._lags.pop(robot.number, None)
            if lag:
                self._lags[robot.number] = lag
        if robot.is_watched:
            self._watched[robot.number] = robot
        else:
            self._watched.pop(robot.number, None)

    def _count_unanswered(self, stamp: int | None, change: int) -> None:
        if stamp is not None:
            self._unanswered[stamp] += change
            if not self._unanswered[stamp]:
                del self._unanswered[stamp]

    def _complete(self) -> int:
        pending = next(iter(self.tasks.pending.values()), None)
        return min([self._stamp + 1, *self._unanswered, *([pending.stamp] if pending else [])]) - 1

    def _await_signatures(self, part: Part, offered: list[Attendee]) -> None:
        """The search is over here. Its plan is certified once every robot in it has signed its latest offer."""
        generation = part.order.generation
        self._due |= {robot.number: robot for robot in offered}
        if part.order.nodes[0].name == self.name:
            self._unsigned |= {robot.number: generation for robot in offered}
            missing = {number: self._unsigned[number] for number in part.order.robots if number in self._unsigned}
            self._unconfirmed.append((generation, missing))
            self._confirm()

    def _confirm(self) -> None:
        self._confirmed = max(
            [self._confirmed, *(generation for generation, missing in self._unconfirmed if not missing)]
        )
        while self._unconfirmed and self._unconfirmed[0][0] <= self._confirmed:
            self._unconfirmed.popleft()

    def _end_search(self) -> None:
        if self.part and self._searching:
            self.part.end()
        self._searching = False


def _terms(seat: pb.Seat) -> object:
    """What a search reads of a seat. A new revision matters only once its values have come."""
    return seat.room, seat.resting, seat.overdue, seat.asking, seat.ahead
