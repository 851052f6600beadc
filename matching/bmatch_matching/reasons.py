"""Only for the pickles of earlier releases, which look for an explanation's `Pair` here."""

from bmatch_matching.pickles import moved_to

__getattr__ = moved_to("explain.reasons", "Pair")
