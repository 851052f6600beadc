"""How a cost becomes a weight. A fleet and `bmatch fleet replay` both go by these rules.

The market finds the highest total weight, and a robot that gives costs wants the most tasks done in the least time. So

    weight = REWARD - cost + the task's credit for its age - the time until the robot is free

and the task that a robot is heading for also gets its `switch_cost`. Everything is counted in whole steps of the
fleet's resolution. Each term has a limit, so that along any chain of exchanges among 500 robots they add up to less
than one REWARD. That is why one more planned task outweighs any saving.

The last two terms change with time, but nobody has to value a task again for that. The time until a robot is free is
the same for all its tasks, so the task nodes take it off as they search. All tasks age alike, so a credit counts the
seconds up to one common moment in the future, the `horizon`, and not up to now.
"""

import math

REWARD = 2**41
MAX_COST = 2**30  # At the default resolution, 12 days.
MAX_TERM = 2**29  # For a delay, a credit or a switch cost. A larger one counts as this.
MAX_AGE_WEIGHT = 1000


def weight(cost: int, credit: int = 0, delay: int = 0) -> int:
    """All in steps. It works on NumPy's arrays too."""
    return REWARD - cost + credit - delay


def steps(seconds: float, resolution: float) -> int:
    """Of a delay, a credit or a switch cost."""
    return round(min(max(seconds / resolution, 0), MAX_TERM))


def horizon(moment: float, age_weight: float, resolution: float) -> float:
    """It moves on when a credit has grown by a sixteenth of its limit: every 4 days at an age weight of 0.1."""
    period = max(MAX_TERM / 16 * resolution / age_weight, 1)
    return (math.floor(moment / period) + 1) * period


def credit(ready_at: float, moment: float, age_weight: float, resolution: float) -> int:
    """At `moment`, of a task that has waited since `ready_at`. It changes only when the horizon moves on."""
    return steps(age_weight * (horizon(moment, age_weight, resolution) - ready_at), resolution) if age_weight else 0
