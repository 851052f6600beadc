"""Other protocols' vehicles, as robots of a fleet."""
