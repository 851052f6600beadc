"""A standing fleet: robots and tasks come and go, and each piece of work is done once."""
