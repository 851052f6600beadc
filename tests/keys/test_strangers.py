"""What a robot is told if the fleet will not have it."""

import asyncio

import pytest

import bmatch
from tests.keys.made import serving, unchecked
from tests.waiting import until


async def join(address, **options):
    async with bmatch.Robot("r1", value=lambda task: 1, coordinator=address, **options):
        pytest.fail("it has joined")


async def test_a_robot_without_a_key_is_refused_and_does_not_use_up_its_patience(keys):
    async with serving(unchecked(keys["coordinator"])) as address:
        with pytest.raises(bmatch.FleetUnavailable, match="refuses a caller without a key"):
            await join(address, patience=3600)


async def test_a_robot_with_a_key_from_another_authority_says_so_while_it_waits(keys, tmp_path, caplog):
    foreign = bmatch.issue_certificates(["robot-r1"], tmp_path / "foreign")["robot-r1"]
    async with serving(unchecked(keys["coordinator"])) as address:
        joining = asyncio.create_task(join(address, tls=foreign))
        await until(lambda: "does not have keys from the same authority" in caplog.text)
        assert joining.cancel()
        await asyncio.gather(joining, return_exceptions=True)
