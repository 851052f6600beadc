"""`python -m bmatch` is the `bmatch` command."""

from bmatch.cli import main

if __name__ == "__main__":
    main()
