import contextlib

import pytest

from tests.cluster.parts import Parts


@pytest.fixture
async def parts(tmp_path):
    async with contextlib.AsyncExitStack() as stack:
        yield Parts(tmp_path, stack)
