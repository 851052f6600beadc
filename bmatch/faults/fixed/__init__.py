"""A fixed problem under faults."""
