"""gRPC channels and servers, with the options that a cluster needs to recover quickly."""

import asyncio
import logging
from collections.abc import Mapping
from typing import Any

import grpc

from bmatch_proto.agent_pb2_grpc import AgentStub
from bmatch_proto.calls import Call
from bmatch_proto.tls import Keys, certified_name

log = logging.getLogger("bmatch")

CALL_TIMEOUT_SECONDS = 5.0

_COMMON = [
    # Proposals and breaks come in bounded batches; a snapshot takes about 50 bytes per contract.
    ("grpc.max_receive_message_length", 64 * 2**20),
    ("grpc.max_send_message_length", 64 * 2**20),
]
_CLIENT = [
    *_COMMON,
    ("grpc.enable_http_proxy", 0),  # Proxy variables would apply even to loopback.
    ("grpc.enable_retries", 0),
    # By default the back-off grows to two minutes, and a new channel inherits it.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.min_reconnect_backoff_ms", 5000),  # In truth the time-out for connecting.
    ("grpc.dns_min_time_between_resolutions_ms", 1000),  # A new container has a new address.
    # Finds a connection whose other end has vanished without closing it.
    ("grpc.keepalive_time_ms", 4000),
    ("grpc.keepalive_timeout_ms", 4000),
    ("grpc.http2.ping_timeout_ms", 4000),
    ("grpc.http2.max_pings_without_data", 0),
]
_SERVER = [
    *_COMMON,
    ("grpc.so_reuseport", 0),  # Or two servers would silently share a port.
    ("grpc.http2.min_ping_interval_without_data_ms", 1000),
    ("grpc.keepalive_permit_without_calls", 1),
]


def new_server() -> grpc.aio.Server:
    return grpc.aio.server(options=_SERVER)


def listen_on(server: grpc.aio.Server, address: str, keys: Keys | None) -> int:
    """The port, or RuntimeError."""
    return server.add_secure_port(address, keys.for_server()) if keys else server.add_insecure_port(address)


def open_channel(address: str, node: str = "", keys: Keys | None = None) -> grpc.aio.Channel:
    """With keys, whoever answers at `address` must hold the certificate of `node`."""
    if keys is None:
        return grpc.aio.insecure_channel(address, options=_CLIENT)
    options = [*_CLIENT, ("grpc.ssl_target_name_override", certified_name(node))]
    return grpc.aio.secure_channel(address, keys.for_client(), options=options)


class Dialer:
    """Sends calls to nodes by name, over one channel each."""

    def __init__(self, addresses: Mapping[str, str], keys: Keys | None = None) -> None:
        self._keys = keys
        self._addresses = addresses
        self._channels: dict[str, grpc.aio.Channel] = {}
        self._stubs: dict[str, AgentStub] = {}
        self._complaints: dict[str, str | None] = {}

    async def send(self, call: Call) -> Any:
        """The reply, or None if there was none: the call may then have been applied or not."""
        if call.node not in self._stubs:
            self._channels[call.node] = open_channel(self._addresses[call.node], call.node, self._keys)
            self._stubs[call.node] = AgentStub(self._channels[call.node])
        try:
            return await getattr(self._stubs[call.node], call.method)(call.request, timeout=CALL_TIMEOUT_SECONDS)
        except grpc.aio.AioRpcError as error:
            # Silence is routine. A refusal means a mistake in the set-up, which a person must hear of, once.
            silent = error.code() in (
                grpc.StatusCode.UNAVAILABLE,
                grpc.StatusCode.DEADLINE_EXCEEDED,
                grpc.StatusCode.CANCELLED,
            )
            if not silent and self._complaints.get(call.node) != error.details():
                self._complaints[call.node] = error.details()
                log.warning("%s refused %s: %r", call.node, call.method, error.details())
            return None

    async def close(self) -> None:
        await asyncio.gather(*(channel.close() for channel in self._channels.values()))
