"""Why a result has this match and not that one."""

from bmatch_matching.pickles import moved_to

__getattr__ = moved_to("explain.explain", "Explanation")
