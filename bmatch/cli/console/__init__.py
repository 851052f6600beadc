"""What a person at the terminal meets: text, progress, Ctrl-C and exit codes."""
