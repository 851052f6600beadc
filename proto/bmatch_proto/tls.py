"""Mutual TLS. A certificate names a node, not a machine, so it stays good when the node's address changes."""

import asyncio
import hashlib
import ipaddress
import re
import ssl
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import grpc

AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE = FILES = ("ca.pem", "cert.pem", "key.pem")
KEY_WAIT_SECONDS = 60


class SetupError(Exception):
    """Keys or an address cannot be used as given."""


def certified_name(node: str) -> str:
    """The DNS name in a node's certificate: its own name if that is a plain label, and else a digest of it."""
    if re.fullmatch(r"[a-z][a-z0-9-]{0,61}[a-z0-9]", node):
        return node
    return f"x{hashlib.sha256(node.encode()).hexdigest()[:48]}.named"


@dataclass(frozen=True)
class Keys:
    authority: bytes
    certificate: bytes
    key: bytes = field(repr=False)

    @classmethod
    def load(cls, folder: Path | str) -> Self:
        authority, certificate, key = paths = [Path(folder, name) for name in FILES]
        try:
            keys = cls(*(path.read_bytes() for path in paths))
        except OSError as error:
            raise SetupError(f"{error.filename}: {error.strerror}; `bmatch certs` makes keys") from None
        try:  # gRPC would only fail each handshake, and not say why.
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_verify_locations(authority)
            context.load_cert_chain(certificate, key, password="")
        except ssl.SSLError as error:
            raise SetupError(f"{folder}: not a certificate, its key and its authority ({error.reason})") from None
        return keys

    @classmethod
    async def wait_for(cls, folder: Path | str) -> Self:
        """Load keys, giving a container that is writing them into an existing folder time to finish."""
        deadline = time.monotonic() + KEY_WAIT_SECONDS
        while Path(folder).is_dir() and not all(Path(folder, name).exists() for name in FILES):
            if time.monotonic() > deadline or Path(folder, "authority").exists():  # The parent, by mistake.
                break
            await asyncio.sleep(0.2)
        return cls.load(folder)

    def for_server(self) -> grpc.ServerCredentials:
        return grpc.ssl_server_credentials([(self.key, self.certificate)], self.authority, require_client_auth=True)

    def for_client(self) -> grpc.ChannelCredentials:
        return grpc.ssl_channel_credentials(self.authority, self.key, self.certificate)


def caller_is(context: "grpc.aio.ServicerContext[Any, Any]", node: str) -> bool:
    return certified_name(node).encode() in (context.peer_identities() or ())


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host or not (port.isascii() and port.isdecimal()) or int(port) > 65535:
        raise SetupError(f"expected HOST:PORT, not {address!r}")
    return host.strip("[]"), int(port)


def is_loopback(address: str) -> bool:
    host, _ = split_address(address)
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def check_exposure(listen: str, keys: Keys | None, insecure: bool) -> None:
    if not is_loopback(listen) and keys is None and not insecure:
        raise SetupError(f"listening on {listen} would let anyone on the network in: give --tls, or else --insecure")
