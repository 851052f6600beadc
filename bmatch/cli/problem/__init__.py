"""The commands for one fixed problem: solve it, run or simulate its agents, and check the result."""
