"""A live fleet under faults."""
