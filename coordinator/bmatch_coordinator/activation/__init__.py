"""Decide which agents act next, and certify the core once none of them has a reason to."""
