"""What a sheet means. Start at `table`.

`clues` finds the table on the sheet, and says what its headings and values suggest. `layout` tells a matrix from a
list of pairs, and `matrix` or `pairs` then reads it. `choices`, `ticks` and `orlib` read three rarer shapes.
"""
