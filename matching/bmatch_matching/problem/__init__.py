"""A problem as the user states it: checked, and with its weights counted in whole units."""

from bmatch_matching.pickles import moved_to

__getattr__ = moved_to("problem.problem", "Problem")
