"""A sheet of cells, and the numbers that they hold."""
