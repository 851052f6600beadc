"""What a release let programs rely on is still there."""

from pathlib import Path

import pytest

from tests.released.surface import surface

RECORDS = sorted(Path(__file__).parent.glob("*/surface.txt"))


@pytest.mark.parametrize("record", RECORDS, ids=[path.parent.name for path in RECORDS])
def test_no_name_argument_flag_field_or_route_is_gone(record):
    recorded = record.read_text().splitlines()
    assert len(recorded) > 1000
    assert sorted(set(recorded) - set(surface())) == []
