"""`bmatch.Fleet` and `bmatch.Robot` with no `async`, safe to call from any thread."""

from bmatch.blocking.client import BlockingFleet
from bmatch.blocking.jobs import BlockingJob
from bmatch.blocking.robot import BlockingRobot

Fleet = BlockingFleet
Job = BlockingJob
Robot = BlockingRobot

__all__ = ["Fleet", "Job", "Robot"]
