"""A container's health check: `python -m bmatch_proto.probe NAME HOST:PORT` exits 0 if that part is serving.

It runs in every container several times a minute, so it imports only what the part in question needs.
"""

import os
import sys
from typing import Any

from bmatch_proto.calls import COORDINATOR

TIMEOUT_SECONDS = 10


def probe_coordinator(address: str) -> str | None:
    """What is wrong, if anything."""
    from http.client import HTTPConnection, HTTPException

    connection = HTTPConnection(address, timeout=TIMEOUT_SECONDS)
    try:
        connection.request("GET", "/healthz")
        status = connection.getresponse().status
    except (OSError, HTTPException) as error:
        return repr(error)
    finally:
        connection.close()
    return None if status == 200 else f"/healthz answered {status}"


def probe_node(name: str, address: str, tls: str | None) -> str | None:
    """What is wrong, if anything. With `tls`, the node is called with its own key."""
    import asyncio

    import grpc
    from grpc_health.v1 import health_pb2, health_pb2_grpc

    from bmatch_proto.tls import Keys
    from bmatch_proto.transport import open_channel

    async def check() -> str | None:
        async with open_channel(address, name, Keys.load(tls) if tls else None) as channel:
            stub: Any = health_pb2_grpc.HealthStub(channel)  # Its published types leave the methods out.
            try:
                reply = await stub.Check(health_pb2.HealthCheckRequest(), timeout=TIMEOUT_SECONDS)
            except grpc.aio.AioRpcError as error:
                return f"{error.code().name}: {error.details()}"
        return None if reply.status == health_pb2.HealthCheckResponse.SERVING else "not serving"

    return asyncio.run(check())


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit("usage: python -m bmatch_proto.probe NAME HOST:PORT")
    part, where = sys.argv[1:]
    sys.exit(probe_coordinator(where) if part == COORDINATOR else probe_node(part, where, os.environ.get("BMATCH_TLS")))
