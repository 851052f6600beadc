"""What a roster lets the certificate expect of the agents."""

from collections import Counter

from bmatch_coordinator.activation.records import Copies, Expected
from bmatch_proto.config_pb2 import Roster

# Where a side needs more stand-ins than this for each of its agents, their copies may have been cut to those that the
# weights make useful. Rosters of format 2 were written so, whatever `standins` does now.
UNCUT_STAND_INS = 4


def usual_copies(roster: Roster) -> tuple[list[int], list[int]]:
    """The robots' and the tasks' copies, if there are no constraints and every pair can be matched."""
    robots = [min(capacity, len(roster.tasks)) for capacity in roster.robot_capacity]
    return robots, [min(capacity, len(roster.robots)) for capacity in roster.task_capacity]


def expected_of(roster: Roster) -> Expected:
    forced = frozenset((2 * pair.robot, 2 * pair.task + 1) for pair in roster.reduction.forced)
    if roster.robot_copies or roster.task_copies:
        sides = [[Copies(count, count) for count in side] for side in (roster.robot_copies, roster.task_copies)]
    elif roster.HasField("reduction"):
        sides = _with_stand_ins(roster, Counter(agent for pair in forced for agent in pair))
    else:
        sides = [[Copies(count, count, certain=False) for count in side] for side in usual_copies(roster)]
    copies = {2 * index + side: each for side in (0, 1) for index, each in enumerate(sides[side])}
    return Expected(copies, forced, (len(roster.robots), len(roster.tasks)))


def _with_stand_ins(roster: Roster, forced: Counter[int]) -> list[list[Copies]]:
    """The copies that `standins` deals out if every pair can be matched. `forced` counts each agent's forced pairs."""
    reduction = roster.reduction
    real: list[list[Copies]] = []
    partners: list[list[Copies]] = []  # The stand-ins that each side is given, which are agents of the other.
    for side, usual, minimums, penalty, stand_ins in zip(
        (0, 1),
        usual_copies(roster),
        (reduction.robot_minimum, reduction.task_minimum),
        (reduction.load_penalty, 0),
        (reduction.stand_in_tasks, reduction.stand_in_robots),
        strict=True,
    ):
        rooms = [count - forced[2 * index + side] for index, count in enumerate(usual)]
        needs = [max(minimum - forced[2 * index + side], 0) for index, minimum in enumerate(minimums)]
        wanted = [max(room - max(need, 1), 0) for room, need in zip(rooms, needs, strict=True) if need or penalty]
        uncut = sum(wanted) <= UNCUT_STAND_INS * len(rooms)
        real.append([Copies(room if uncut else 0, room, certain=False) for room in rooms])
        counts = (sum(each > k for each in wanted) for k in range(stand_ins))
        partners.append([Copies(count, count, certain=False) for count in counts])
    return [real[0] + partners[1], real[1] + partners[0]]
