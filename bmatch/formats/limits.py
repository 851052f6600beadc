"""The most that a reader takes on. Each is checked before the memory is spent."""

MAX_BYTES = 2 * 2**30
MAX_UNPACKED_BYTES = 2**30
MAX_CELLS = 100_000_000
MAX_DEPTH = 20
MAX_ALIASED_VALUES = 5_000_000
