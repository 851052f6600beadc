"""From a problem to the plain B-matching that the agents play."""
