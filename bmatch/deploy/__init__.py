"""The files that run a cluster in containers."""
