"""A live fleet: how long a task waits for a plan, and what the parts need."""
