"""Only for the pickles of earlier releases, which look for `Constraints` here."""

from bmatch_matching.pickles import moved_to

__getattr__ = moved_to("problem.constraints", "Constraints")
