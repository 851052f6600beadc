"""`bmatch fleet replay`: a log of orders, worked off by simulated robots on a virtual clock.

`orders` reads the log and `floors` measures distances. `run.replay` is the entry point: it hands a `Shift` to one of
the policies in `dispatch` or `lookahead`, and returns what happened to each order.
"""
