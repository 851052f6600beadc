"""What the nodes and the coordinator of a fleet must agree on."""

PROTOCOL = 1
ROBOT_PREFIX = "robot-"

MAX_ROBOTS = 500
MAX_TASK_NODES = 64
MAX_OPEN_TASKS = 5000
MAX_CAPACITY = 1000
MAX_DATA_BYTES = 4096
MAX_ID_LENGTH = 200
MAX_WEIGHT = 2**42
OPEN_FILES = 4096  # A connection or two for each robot, and room to spare.
PAGE_BYTES = 64 * 1024
MAX_UNCONFIRMED = 512  # Plans that still wait for a robot to sign them.
