"""The commands of `bmatch deploy`, which write files and start nothing."""
