"""Getting a plan: telling the task nodes what has changed, letting one search, and checking what it finds."""
