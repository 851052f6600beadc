"""A node as `bmatch run` starts it: `python -m bmatch_node POLICY LISTEN`, with its NodeConfig on a pipe."""

import gc
import sys
from typing import cast

from bmatch_node.rpc.service import serving
from bmatch_proto.calls import Policy
from bmatch_proto.config_pb2 import NodeConfig
from bmatch_runtime import loop
from bmatch_runtime.parent import read_settings, say_ready


async def _main(policy: Policy, listen: str) -> None:
    async with serving(NodeConfig.FromString(read_settings()), policy, listen) as service:
        say_ready()
        await service.background.failure()


if __name__ == "__main__":
    gc.set_threshold(100_000)  # Bids make many small objects, and no cycles.
    loop.run(_main(cast(Policy, sys.argv[1]), sys.argv[2]))
