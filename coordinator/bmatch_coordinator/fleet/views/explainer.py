"""Why a fleet's plan is as it is. Shares explain a choice within one priority, and the rules of work the rest."""

import asyncio
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from bmatch_coordinator.fleet.planning.plan import Plan
from bmatch_coordinator.fleet.planning.planner import Planner
from bmatch_coordinator.fleet.views.statuses import Statuses
from bmatch_matching.errors import ClusterError, FleetError
from bmatch_matching.explain.explain import Explanation, explain_row
from bmatch_matching.problem.lookup import Side, resolve
from bmatch_matching.problem.numbers import to_number
from bmatch_proto.agent_pb2 import AppraiseRequest
from bmatch_proto.calls import Call
from bmatch_proto.fleet_terms import is_team, priority_of
from bmatch_proto.market_pb2_grpc import MarketStub
from bmatch_proto.tls import Keys
from bmatch_proto.transport import Dialer, as_seen_from

HERE = "127.0.0.1:0"
TRIES = 40
PAUSE_SECONDS = 0.05
MAX_NAMED = 5
BUSY_NOTE = "In a fleet, a capacity leaves out started jobs, and is 0 for a drained robot."
TIE_NOTE = (
    "Among equal plans the older task goes first. It stays with the robot that it is planned for, "
    "or else goes to the one that has been idle longest."
)


class Explainer:
    def __init__(self, planner: Planner, statuses: Statuses, keys: Keys | None) -> None:
        self._planner, self._dispatcher, self._statuses = planner, planner.dispatcher, statuses
        self._addresses: dict[str, str] = {}
        self.dialer = Dialer(self._addresses, keys, MarketStub)

    async def explain(self, agent: str, other: str | None = None) -> Explanation:
        """An agent may be in no plan yet, so a question may have to be put again."""
        for _ in range(TRIES):
            try:
                return await self._explain(agent, other)
            except ClusterError as error:
                reason = str(error)
            await asyncio.sleep(PAUSE_SECONDS)
        raise FleetError(f"no explanation just now: {reason}")

    async def _explain(self, agent: str, other: str | None) -> Explanation:
        plan, placement = self._planner.certified, self._planner.placement
        capacities = {
            "robots": {id: seat.room for id, seat in plan.robots.items()} if plan else {},
            "tasks": {id: task.capacity for id, task in plan.tasks.items()} if plan else {},
        }
        for name in filter(None, (agent, other)):
            if (
                name.removeprefix("robot:") not in capacities["robots"]
                and name.removeprefix("task:") not in capacities["tasks"]
                and (answer := self._out_of_market(name))
            ):
                return answer
        side, agent, other = resolve(capacities, agent, other)
        if plan is None or agent not in (placement.robots if side == "robot" else placement.tasks):
            raise ClusterError("the plan is being made again")
        row = await self._row(side, agent)
        row = {id: weight - plan.delays.get(agent if side == "robot" else id, 0) for id, weight in row.items()}
        robot, task = (agent, other) if side == "robot" else (other, agent)
        level = plan.tasks[task].level if task else _lowest_level_if_full(plan, agent)
        explanation, ahead = _within_level(plan, level, side, agent, row, other)
        # Only the slots that matter to this question: the robot's own, or those of robots that could do the task.
        ahead = [(holder, id) for holder, id in ahead if holder == robot or (robot is None and holder in row)]
        if robot and task and (rule := _rule_between(plan, robot, task, ahead, explanation)):
            lines = [f"Robot {robot!r} and task {task!r} are not matched: {rule}."]
        else:
            lines = [*_what_goes_first(plan, level, ahead), *explanation.lines]
            lines += [BUSY_NOTE] * ("no_capacity" in explanation.reasons and not ahead)
        if task and not robot:
            lines += self._about_task(plan, task)
        elif not task and level is not None:
            lines += _about_robot(plan, agent, level, row)
        if any(pair and pair.reason == "tie" for pair in (explanation.pair, explanation.nearest)):
            lines.append(TIE_NOTE)
        return replace(explanation, lines=tuple(lines))

    async def _row(self, side: str, agent: str) -> dict[str, int]:
        """The task nodes have been told every weight of their own tasks. Nothing of it is kept here."""
        placement, links = self._planner.placement, self._planner.nodes.active
        if side == "robot":
            number, partners = 2 * placement.robots[agent].number, dict(placement.task_ids)
        else:
            number, links = 2 * placement.tasks[agent].number + 1, [placement.tasks[agent].node]
            partners = {seat.number: id for id, seat in placement.robots.items()}
        self._addresses.clear()
        self._addresses |= {node.name: as_seen_from(HERE, node.address) for node in self._dispatcher.nodes}
        calls = [Call(link.node.name, "Appraise", AppraiseRequest(agent=number)) for link in links]
        row: dict[str, int] = {}
        for call, reply in zip(calls, await asyncio.gather(*map(self.dialer.send, calls)), strict=True):
            if reply is None:
                raise ClusterError(f"{call.node} holds some of those weights, and does not answer")
            weights = zip(reply.partners, reply.weights, strict=False)
            row |= {partners[partner // 2]: weight for partner, weight in weights if partner // 2 in partners}
        return row

    def _out_of_market(self, name: str) -> Explanation | None:
        robot, id = name.removeprefix("robot:"), name.removeprefix("task:")
        member, task = self._dispatcher.members.of_robot(robot), self._dispatcher.ledger.task(id)
        if reason := self._planner.set_aside().get(robot):
            raise FleetError(f"robot {robot!r} is set aside: {reason}")
        if (member and member.health == "up") or id in self._dispatcher.queue.offered:
            raise ClusterError(f"{name!r} is not in a plan yet")
        if member:
            raise FleetError(f"robot {robot!r} is out of the market: its health is {member.health!r}")
        if task is None:
            return None
        status = self._statuses.brief(task)
        if task.left:
            return Explanation(
                (f"Task {id!r} is not on offer: {status['reason']}.",), "unfinished", "task", id, (), task.left
            )
        holders = ", ".join(map(repr, task.holders))
        state = status["state"] + (f", with {holders}" if holders else "") + (f": {task.reason}" if task.reason else "")
        raise FleetError(f"task {id!r} is out of the market: it is {state}")

    def _about_task(self, plan: Plan, id: str) -> Iterator[str]:
        task = self._dispatcher.ledger.open.get(id)
        if task and (status := self._statuses.brief(task))["waiting"]:
            yield f"In short, {status['reason']}."
        if failed := sorted(set(plan.tasks[id].failures))[:MAX_NAMED]:
            yield f"It returns to {' or '.join(map(repr, failed))} only if no free robot has failed at it less often."


def _lowest_level_if_full(plan: Plan, robot: str) -> int | None:
    levels = [plan.tasks[task].level for holder, task, _, _ in plan.matches if holder == robot]
    return min(levels) if levels and len(levels) == plan.robots[robot].room else None


def _within_level(
    plan: Plan, level: int | None, side: Side, agent: str, row: dict[str, int], other: str | None
) -> tuple[Explanation, list[tuple[str, str]]]:
    """One level is a core for the room that the matches ahead of it leave. Returns those too.

    A robot with an empty slot is priced at no level, and is explained from the whole plan.
    """
    tasks = {id: task.capacity for id, task in plan.tasks.items() if level in (None, task.level)}
    ahead = [(robot, id) for robot, id, _, _ in plan.matches if level is not None and plan.tasks[id].level > level]
    taken = Counter(robot for robot, _ in ahead)
    capacities = {"robots": {id: seat.room - taken[id] for id, seat in plan.robots.items()}, "tasks": tasks}
    result = plan.result_of([match for match in plan.matches if match[1] in tasks])
    weights = {id: to_number(plan.offset - weight if plan.offset else weight, plan.unit) for id, weight in row.items()}
    return explain_row(result, capacities, side, agent, weights, other), ahead


def _rule_between(plan: Plan, robot: str, task: str, ahead: list[tuple[str, str]], found: Explanation) -> str | None:
    placed, reason = plan.tasks[task], found.pair and found.pair.reason
    if reason == "no_capacity" and (first := next((id for _, id in ahead), None)):
        return f"task {first!r}, {_rank(plan, first)}, goes before one that is {_rank(plan, task)}, whatever the values"
    if reason != "forbidden":
        return None
    if placed.only and robot not in placed.only:
        return "the task is only for other robots"
    if robot in placed.barred:
        return "the robot has already taken a copy of it"
    if plan.robots[robot].overdue:
        if plan.robots[robot].ahead:
            return "nobody knows when the robot will be free, and another is free now"
        return "the robot does not ask for work, and another does"
    if robot in placed.failures:
        return "the robot has failed at it, and either gives it no value now or leaves it to one that has failed less"
    if is_team(placed.level) and all(id != task for _, id, _, _ in plan.matches):
        return f"the task waits until {placed.capacity} robots that give it a value are free at once"
    return None


def _what_goes_first(plan: Plan, level: int | None, ahead: list[tuple[str, str]]) -> Iterator[str]:
    if ahead and level is not None:
        yield "Some slots go to tasks that come first, whatever the values:"
        yield from (f"  robot {robot!r}: task {id!r}, {_rank(plan, id)}" for robot, id in ahead[:MAX_NAMED])
        yield from [f"  and {len(ahead) - MAX_NAMED:,} more"] * (len(ahead) > MAX_NAMED)
        yield f"Of the capacity that is left, at priority {priority_of(level)}:"
    elif level is not None and any(task.level != level for task in plan.tasks.values()):
        yield f"Among the tasks of priority {priority_of(level)}:"


def _about_robot(plan: Plan, robot: str, level: int, row: dict[str, int]) -> Iterator[str]:
    for holder, id, _, _ in plan.matches:
        if holder == robot and id in plan.gathering:
            yield f"It is only kept for task {id!r}, which starts when its team is whole."
    if lower := [id for id in row if id in plan.tasks and plan.tasks[id].level < level]:
        best = max(lower, key=row.__getitem__)
        yield f"It could do {len(lower):,} more of lower rank, which must wait whatever their value."
        yield f"  The best of those is task {best!r}, {_rank(plan, best)}."


def _rank(plan: Plan, task: str) -> str:
    level = plan.tasks[task].level
    return f"{'a team ' * is_team(level)}of priority {priority_of(level)}"
