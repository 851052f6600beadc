"""`bmatch.solve` in one process: its speed beside other solvers, and what reading and minimums cost."""
