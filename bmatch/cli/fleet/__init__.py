"""The commands of `bmatch fleet` and `bmatch bridge`."""
