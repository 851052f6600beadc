"""What a release let programs rely on is still there."""

import re
from pathlib import Path

import pytest

from tests.released.surface import surface

RECORDS = sorted(Path(__file__).parent.glob("*/surface.txt"))
NEEDS = re.compile(r"(.* needs) \((.*)\)")


@pytest.mark.parametrize("record", RECORDS, ids=[path.parent.name for path in RECORDS])
def test_no_name_argument_flag_field_or_route_is_gone(record):
    recorded = record.read_text().splitlines()
    assert len(recorded) > 1000
    now = set(surface())
    # What was required may have got a default, since a program that gives it works on.
    now |= {line.partition(", by default ")[0] for line in now}
    needs = {found[1]: set(re.findall(r"[\w-]+", found[2])) for line in now if (found := NEEDS.fullmatch(line))}

    def needs_no_more(line):
        found = NEEDS.fullmatch(line)
        return found and found[1] in needs and needs[found[1]] <= set(re.findall(r"[\w-]+", found[2]))

    assert [line for line in recorded if line not in now and not needs_no_more(line)] == []
