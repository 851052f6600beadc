"""A fixed problem on a cluster of processes: starting it, running it and losing a node."""
