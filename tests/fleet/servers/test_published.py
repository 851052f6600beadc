"""A task node that robots outside its network reach at another address."""

import pytest

import bmatch
from bmatch.cluster.processes import loopback_addresses
from tests.fleet.proxy import Radio


async def test_only_a_robot_outside_dials_the_published_port(rig):
    inside, gate, published = rig.stack.enter_context(loopback_addresses(3))
    to_node = Radio(rig.stack, 0, 1e9)
    await to_node.forward(published, inside)
    await Radio(rig.stack, 0, 1e9).forward(gate, rig.address)
    fleet = await rig.up(task_nodes=0)
    rig.start_node("tasks", listen=inside, publish=published.rpartition(":")[2])

    for name, coordinator, goes_through in (("near", rig.address, False), ("far", gate, True)):
        robot = await rig.robot(name, {name: 1}, coordinator=coordinator)
        await fleet.submit(name)
        await (await anext(robot.jobs())).done()
        assert bool(to_node.carried) == goes_through


@pytest.mark.parametrize("publish", ["", "0", "host", "host:", ":1", "65536"])
async def test_a_published_address_that_is_none_is_refused(publish):
    with pytest.raises(bmatch.InputError, match="publish: expected PORT or HOST:PORT"):
        await bmatch.serve_task_node("tasks", publish=publish)
