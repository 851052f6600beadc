"""What the nodes and the coordinator of a fleet must agree on."""

PROTOCOL = 2
FIRST_TO_JOIN = 2  # The first protocol whose incarnations come from the coordinator.
LEDGER_FILE = "fleet.sqlite"
ROBOT_PREFIX = "robot-"
ERROR_KEY = "bmatch-error-bin"  # Of the `ErrorDetail` in a call's trailing metadata.
# Clients of earlier releases know these three errors by how their texts begin, so the words must stay.
DISK_TROUBLE = "the fleet's disk is full or failing"
DISPLACED = "another process has joined"
NO_PLAN = "no plan yet"
OPEN_STATES = ("queued", "planned", "running", "stalled")
OUTCOMES = ("done", "failed", "cancelled", "expired")
DEFAULT_ATTEMPTS = 10

MAX_ROBOTS = 500
MAX_TASK_NODES = 64
MAX_OPEN_TASKS = 5000
MAX_CAPACITY = 1000
MAX_DATA_BYTES = 4096
MAX_ID_LENGTH = 200
MAX_REMARK_LENGTH = 300  # Of why a robot is paused, or cannot do a task.
MAX_WEIGHT = 2**42
MAX_PRIORITY = 10**9
MAX_SECONDS = 10**10
OPEN_FILES = 4096  # A connection or two for each robot, and room to spare.
PAGE_BYTES = 64 * 1024
MAX_UNCONFIRMED = 512  # Plans that still wait for a robot to sign them.
NO_LEVEL = -(2**63)
_TEAM_BITS = 32


def level_of(priority: int, team_age: int | None = None) -> int:
    """As in market.proto. Within a priority the teams go first, the oldest of them before the others."""
    return (priority << _TEAM_BITS) + (0 if team_age is None else max(1, 2**_TEAM_BITS - 1 - team_age))


def priority_of(level: int) -> int:
    return level >> _TEAM_BITS


def is_team(level: int) -> bool:
    return level != level_of(priority_of(level))
