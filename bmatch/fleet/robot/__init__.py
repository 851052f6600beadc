"""`bmatch.Robot`: an agent in the user's own process, its values, and the jobs that it wins."""
