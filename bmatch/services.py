"""One part of a cluster at a time, for clusters that span containers or machines."""

import asyncio
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from bmatch.configs import read_node, read_roster
from bmatch_proto.calls import Policy

if TYPE_CHECKING:
    from bmatch_coordinator.progress import Progress
    from bmatch_matching.result import Result


async def serve_node(
    config: str | os.PathLike[str], *, listen: str, policy: Policy = "auction", stop: asyncio.Event | None = None
) -> None:
    """Serve the agents of a node file until `stop` is set."""
    from bmatch_node.service import serving

    async with serving(read_node(Path(config)), policy, listen):
        await (stop or asyncio.Event()).wait()


async def serve_coordinator(
    roster: str | os.PathLike[str],
    *,
    policy: Policy = "auction",
    seed: int | None = None,
    concurrency: int | None = None,
    timeout: float | None = None,
    progress: "Callable[[Progress], object] | None" = None,
    stop: asyncio.Event | None = None,
) -> "Result":
    """Lead the nodes of a roster file to the core."""
    import random
    import time

    from bmatch.launcher import first_of
    from bmatch_coordinator import driver
    from bmatch_coordinator.coordinator import Coordinator
    from bmatch_proto.transport import Dialer

    coordinator = Coordinator(read_roster(Path(roster)), policy, random.Random(seed), concurrency)
    dialer = Dialer({node.name: node.address for node in coordinator.roster.nodes})
    began = time.perf_counter()
    try:
        work = driver.converge(coordinator, dialer, lambda: progress and progress(coordinator.progress()))
        core = await first_of(work, (stop or asyncio.Event()).wait(), timeout=timeout)
    finally:
        await dialer.close()
    return coordinator.result(core, time.perf_counter() - began)
