"""The node of a fleet: the same agents, in a market whose members and weights change."""
