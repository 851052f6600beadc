"""The agents of one node, and the requests that reach them. Like them, it has no I/O."""
