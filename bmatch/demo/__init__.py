"""A floor of simulated robots, which use a fleet as any program would."""
