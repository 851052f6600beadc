"""What a release let programs rely on is still there."""

import re
from pathlib import Path

import pytest

from tests.released.surface import surface

RECORDS = sorted(Path(__file__).parent.glob("*/surface.txt"))


@pytest.mark.parametrize("record", RECORDS, ids=[path.parent.name for path in RECORDS])
def test_no_name_argument_flag_field_or_route_is_gone(record):
    recorded = record.read_text().splitlines()
    assert len(recorded) > 1000
    now = set(surface())
    # A command that needs nothing any more still takes all that it did, which other lines hold.
    assert [line for line in recorded if not {line, re.sub(r"^(command .* needs) .*", r"\1 ()", line)} & now] == []
