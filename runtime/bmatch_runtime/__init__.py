"""What every process needs of its machine: an event loop, a database file, open files, and the pipe from its parent."""
