"""Ids that differ so little that one may be a slip."""

import unicodedata
from collections.abc import Iterable

from bmatch.formats.reading import Reading


def warn_of_twins(reading: Reading, side: str, ids: Iterable[str]) -> None:
    """An id is typed again for each of its pairs, and a slip makes a second agent."""
    spellings: dict[str, str] = {}
    for name in ids:
        likeness = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
        if (twin := spellings.setdefault(likeness, name)) != name:
            reading.warnings.append(f"{twin!a:.60} and {name!a:.60} are spelt differently, so they are two {side}s")
            return
