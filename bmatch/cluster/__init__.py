"""Run a fixed problem: deal it out to nodes, start or simulate them, and check what they reach."""
