import contextlib

import pytest

from bmatch.cluster.processes import loopback_addresses
from bmatch_node.rpc.service import serving
from tests.node.contest import config_of
from tests.node.harness import connect, scripted_peer


@pytest.fixture
async def stack():
    async with contextlib.AsyncExitStack() as stack:
        yield stack


@pytest.fixture
async def peers(stack):
    return {name: await stack.enter_async_context(scripted_peer()) for name in ("left", "task", "right")}


@pytest.fixture
def start(stack, peers):
    """Starts a real node of the contest. Whatever it sends arrives at the scripted `peers`."""

    async def start(name, policy="proposals"):
        config = config_of(name, {other: peer.address for other, peer in peers.items() if other != name})
        (address,) = stack.enter_context(loopback_addresses(1))
        await stack.enter_async_context(serving(config, policy, address))
        return await stack.enter_async_context(connect(address, config, policy))

    return start


@pytest.fixture
async def task(start):
    return await start("task")
