"""What a sheet means. `table` leads the way.

`margins` finds the table, and `layout` tells a matrix from a pair list. In a matrix, `labels` and `strangers` find the
rows and columns that are no agents.
"""
