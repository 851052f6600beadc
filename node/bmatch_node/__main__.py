"""A node as `bmatch run` starts it: `python -m bmatch_node POLICY LISTEN`.

The configuration comes on standard input, after its length, so no file is left behind. When that
pipe closes, the parent is gone, however it ended, and the node goes too.
"""

import asyncio
import os
import sys
import threading
from typing import cast

from bmatch_node.service import serving
from bmatch_proto import loop
from bmatch_proto.calls import Policy
from bmatch_proto.config_pb2 import NodeConfig


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


async def _main(policy: Policy, listen: str) -> None:
    size = int.from_bytes(sys.stdin.buffer.read(8), "big")
    payload = sys.stdin.buffer.read(size)
    if not payload or len(payload) < size:
        return
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    async with serving(NodeConfig.FromString(payload), policy, listen):
        del payload
        print("ready", flush=True)
        await asyncio.Event().wait()


if __name__ == "__main__":
    loop.run(_main(cast(Policy, sys.argv[1]), sys.argv[2]))
