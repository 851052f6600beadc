"""Figures. Only the commands that draw import these modules, since Matplotlib is slow to load."""
