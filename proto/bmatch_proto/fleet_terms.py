"""What the nodes and the coordinator of a fleet must agree on."""

MARKET = "fleet"
ROBOT_PREFIX = "robot-"

MAX_ROBOTS = 500
MAX_TASK_NODES = 64
MAX_OPEN_TASKS = 5000
MAX_CAPACITY = 1000
MAX_DATA_BYTES = 4096
MAX_ID_LENGTH = 200

# A robot adds the bonus to each pair of the last plan. It outweighs the auction's error of 1 per robot, so a tie
# stays as it is. The grid leaves a gap wider than the bonus among the robots' quotes, so rounding removes it again.
BONUS = 512
GRID = 2**18
MAX_WEIGHT = 2**42
