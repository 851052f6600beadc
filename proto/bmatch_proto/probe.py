"""A container's health check: `python -m bmatch_proto.probe node|coordinator HOST:PORT` exits 0 if it is serving.

It runs in every container several times a minute, and importing gRPC each time would take CPU from the agents. So the
one call that it needs, grpc.health.v1.Health/Check, is spelt out here in HTTP/2 frames (RFC 9113).
"""

import os
import socket
import sys

TIMEOUT_SECONDS = 10
MAX_FRAMES = 32

_PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
_DATA, _HEADERS, _SETTINGS = 0, 1, 4
_END_STREAM, _END_HEADERS = 1, 4
# gRPC messages: a flag byte, four bytes of length, and the protobuf.
_EMPTY_REQUEST = b"\0\0\0\0\0"
_SERVING = b"\0\0\0\0\2\x08\x01"


def coordinator_serves(connection: socket.socket) -> bool:
    connection.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")
    with connection.makefile("rb") as reply:
        return reply.read(4096).startswith(b"HTTP/1.1 200")


def node_serves(connection: socket.socket) -> bool:
    headers = {
        b":method": b"POST",
        b":scheme": b"https",
        b":path": b"/grpc.health.v1.Health/Check",
        b":authority": b"localhost",
        b"content-type": b"application/grpc",
        b"te": b"trailers",
    }
    literals = b"".join(b"\0%c%b%c%b" % (len(name), name, len(value), value) for name, value in headers.items())
    connection.sendall(
        _PREFACE
        + _frame(_SETTINGS, 0, 0, b"")
        + _frame(_HEADERS, _END_HEADERS, 1, literals)
        + _frame(_DATA, _END_STREAM, 1, _EMPTY_REQUEST)
    )
    with connection.makefile("rb") as reply:
        for _ in range(MAX_FRAMES):
            head = reply.read(9)
            if len(head) < 9:
                break
            payload = reply.read(int.from_bytes(head[:3]))
            if head[3] == _DATA:
                return payload == _SERVING
    return False


def _frame(kind: int, flags: int, stream: int, payload: bytes) -> bytes:
    return len(payload).to_bytes(3) + bytes([kind, flags]) + stream.to_bytes(4) + payload


def _secure(connection: socket.socket, keys: str) -> socket.socket:
    """A node is called with its own key."""
    import ssl

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False  # The authority is still checked, and nothing secret is sent.
    context.load_verify_locations(f"{keys}/ca.pem")
    context.load_cert_chain(f"{keys}/cert.pem", f"{keys}/key.pem")
    context.set_alpn_protocols(["h2"])
    return context.wrap_socket(connection)


def probe(part: str, address: str, keys: str | None) -> str | None:
    """What is wrong, if anything."""
    host, _, port = address.rpartition(":")
    try:
        with socket.create_connection((host.strip("[]"), int(port)), TIMEOUT_SECONDS) as connection:
            if part == "coordinator":
                serving = coordinator_serves(connection)
            else:
                with _secure(connection, keys) if keys else connection as channel:
                    serving = node_serves(channel)
    except (OSError, ValueError) as error:
        return f"{address}: {error}"
    return None if serving else f"{address}: not serving"


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit("usage: python -m bmatch_proto.probe node|coordinator HOST:PORT")
    sys.exit(probe(sys.argv[1], sys.argv[2], os.environ.get("BMATCH_TLS")))
