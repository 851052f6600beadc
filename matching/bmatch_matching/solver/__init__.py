"""The central solver: `solver` leads the way, and the compiled loops do the work.

A cluster uses two of its parts too: `feasibility` checks that the minimums can be met, and `tiers` turns a problem that
is too wide for 64 bits into several that fit.
"""
