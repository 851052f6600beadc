"""The connection to an MQTT broker, which is made again whenever it ends."""

import asyncio
import contextlib
import logging
import os
import ssl
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import aiomqtt

from bmatch import FleetError, InputError

log = logging.getLogger("bmatch")

PASSWORD_VARIABLE = "BMATCH_MQTT_PASSWORD"
PORTS = {"mqtt": 1883, "mqtts": 8883}
TOPICS = {"connection": 1, "state": 0, "factsheet": 0}  # With their QoS.
MAX_QUEUED = 10_000
KEEPALIVE_SECONDS = 10
RETRY_SECONDS = 0.5
_REFUSALS = (4, 5, 134, 135)  # A wrong name or password, or no right, in MQTT 3.1.1 and 5.


def client_settings(
    url: str, user: str | None, password_file: Path | None, authority: Path | None, keys: Path | None
) -> dict[str, Any]:
    """The arguments for `aiomqtt.Client`."""
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        host, port = parts.hostname, parts.port or PORTS[parts.scheme]
    except (ValueError, KeyError):
        host = None
    if not host or parts.scheme not in PORTS:
        raise InputError("--broker: expected mqtt://HOST:PORT or mqtts://HOST:PORT")
    if parts.password:
        raise InputError(f"--broker: others can read a command line; put the password in {PASSWORD_VARIABLE} or a file")
    if (authority or keys) and parts.scheme != "mqtts":
        raise InputError("--broker-ca and --broker-keys need an mqtts:// broker")
    settings: dict[str, Any] = {
        "hostname": host,
        "port": port,
        "username": user or unquote(parts.username or "") or None,
    }
    place = password_file
    try:
        password = password_file.read_text().rstrip("\r\n") if password_file else os.environ.get(PASSWORD_VARIABLE)
        if parts.scheme == "mqtts":
            place = authority
            settings["tls_context"] = ssl.create_default_context(cafile=authority)
        if place := keys:
            settings["tls_context"].load_cert_chain(keys / "cert.pem", keys / "key.pem", password="")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{place}: {getattr(error, 'strerror', None) or error}") from None
    if password and not settings["username"]:
        raise InputError("a password for the broker needs a user: give --broker-user")
    return settings | {"password": password or None}


class Broker:
    def __init__(self, settings: dict[str, Any], prefix: str) -> None:
        self.name = f"{settings['hostname']}:{settings['port']}"
        self._settings, self._prefix = settings, prefix
        self._client: aiomqtt.Client | None = None

    @property
    def is_connected(self) -> bool:
        return self._client is not None

    async def run(self, hear: Callable[[str, bytes, bool], object], on_change: Callable[[], object]) -> None:
        """`hear` gets the topic, the payload and whether it was retained. Only a first refusal is raised."""
        complaint, has_worked = "", False
        while True:
            limits: dict[str, Any] = {"keepalive": KEEPALIVE_SECONDS, "max_queued_incoming_messages": MAX_QUEUED}
            try:
                async with aiomqtt.Client(**self._settings, **limits) as client:
                    await client.subscribe([(f"{self._prefix}/+/{topic}", qos) for topic, qos in TOPICS.items()])
                    if complaint:
                        log.warning("the broker at %s answers again", self.name)
                    self._client, complaint, has_worked = client, "", True
                    on_change()
                    async for message in client.messages:
                        hear(message.topic.value, message.payload, message.retain)
            except aiomqtt.MqttError as error:
                if (
                    task := asyncio.current_task()
                ) and task.cancelling():  # A goodbye that fails hides the cancellation.
                    raise asyncio.CancelledError from None
                code = getattr(error, "rc", None)
                refused = getattr(code, "value", code) in _REFUSALS and "Connect" in type(error).__name__
                if not has_worked and (refused or "CERTIFICATE_VERIFY_FAILED" in str(error)):
                    raise FleetError(f"cannot use the broker at {self.name}: {error}") from None
                if str(error) != complaint:
                    log.warning("no connection to the broker at %s: %s; trying again", self.name, error)
                complaint = str(error)
            finally:
                was_connected, self._client = self.is_connected, None
            if was_connected:
                on_change()
            await asyncio.sleep(RETRY_SECONDS)

    async def publish(self, topic: str, payload: bytes) -> None:
        """At QoS 0, as the standard says, so only a vehicle's state shows whether it arrived."""
        if self._client is not None:
            with contextlib.suppress(aiomqtt.MqttError):
                await self._client.publish(topic, payload)
