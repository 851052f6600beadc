"""A long run of a fleet whose processes are killed at random. `python benchmarks/soak/run.py` starts it."""
