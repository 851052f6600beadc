"""The connection to an MQTT broker, which is made again whenever it ends."""

import asyncio
import contextlib
import logging
from collections.abc import Callable
from typing import Any

import aiomqtt

from bmatch import FleetError

log = logging.getLogger("bmatch")

TOPICS = {"connection": 1, "state": 0, "factsheet": 0}  # With their QoS.
MAX_QUEUED = 10_000
KEEPALIVE_SECONDS = 10
RETRY_SECONDS = 0.5
_REFUSALS = (4, 5, 134, 135)  # A wrong name or password, or no right, in MQTT 3.1.1 and 5.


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
