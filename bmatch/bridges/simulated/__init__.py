"""Simulated VDA 5050 vehicles, written from the standard and sharing no code with the bridge that they test."""
