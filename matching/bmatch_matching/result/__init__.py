"""What a run reports, and the certificate that proves it optimal."""

from bmatch_matching.pickles import moved_to

__getattr__ = moved_to("result.result", "Match", "Result", "Stats")
