"""The coordinator of one problem."""
