"""Tables with a row for each robot and a column for each task."""
