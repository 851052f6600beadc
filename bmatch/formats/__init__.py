"""Problems from files, and results to files.

`files` tells the format. Text, workbooks and JSON tables all become a `Grid` of cells, in which `margins` finds the
table and `layout` tells a matrix from a pair list. In a matrix, `labels` and `strangers` find the rows and columns that
are no agents. Every reader ends in a `Draft`, and `loader` applies the options.
"""
