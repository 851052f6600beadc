"""A fleet's own processes: the coordinator and the task nodes."""
