"""One agent: the rules of its contracts, and its part in each policy."""
