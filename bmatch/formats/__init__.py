"""Problems from files, and results to files.

`files` tells the format. `parsers` turn text, workbooks and JSON tables into a `Sheet` of `cells`, and `tables` works
out what that means. Every reader ends in a `Draft`, and `loader` applies the options.
"""
