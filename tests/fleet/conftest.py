import contextlib

import pytest

from tests.fleet.rig import Rig


@pytest.fixture
async def rig(tmp_path):
    async with contextlib.AsyncExitStack() as stack:
        yield Rig(tmp_path, stack)


@pytest.fixture
async def fleet(rig):
    return await rig.up()
