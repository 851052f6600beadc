"""The central solver: `solver` leads the way, and the compiled loops do the work."""
