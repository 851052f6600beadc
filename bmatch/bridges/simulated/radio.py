"""A vehicle's connection to the MQTT broker."""

import asyncio
import json
import logging
from collections import Counter, deque
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import aiomqtt

from bmatch.bridges.simulated.checks import Json

TICK = 0.02
RETRY_SECONDS = 0.25
KEEPALIVE_SECONDS = 15

log = logging.getLogger(__name__)


class VehicleRadio:
    def __init__(self, major: int, manufacturer: str, serial: str) -> None:
        self.prefix = f"{'uagv/v2' if major == 2 else 'vda5050/v3'}/{manufacturer}/{serial}"
        self.cut = False
        self.closing = False
        self.outbox: deque[Json] = deque(maxlen=100)
        version = "2.1.0" if major == 2 else "3.0.0"
        self._header = {"version": version, "manufacturer": manufacturer, "serialNumber": serial}
        self._broken = "CONNECTIONBROKEN" if major == 2 else "CONNECTION_BROKEN"
        self._sent: Counter[str] = Counter()

    async def run(
        self, options: Json, sheet: Json | None, connected: Callable[[], None], heard: Callable[[str, Any], None]
    ) -> None:
        options = {"keepalive": KEEPALIVE_SECONDS} | options
        while not self.closing:
            if self.cut:
                await asyncio.sleep(TICK)
                continue
            farewell = self._encode("connection", {"connectionState": self._broken})
            will = aiomqtt.Will(f"{self.prefix}/connection", farewell, qos=1, retain=True)
            try:
                async with aiomqtt.Client(will=will, **options) as client:
                    await client.subscribe([(f"{self.prefix}/order", 0), (f"{self.prefix}/instantActions", 0)])
                    await self._announce(client, "ONLINE")
                    if sheet:
                        await client.publish(f"{self.prefix}/factsheet", self._encode("factsheet", sheet), retain=True)
                    self.outbox.clear()
                    connected()
                    await self._talk(client, heard)
                    await self._announce(client, self._broken if self.cut or not self.closing else "OFFLINE")
            except aiomqtt.MqttError as error:
                log.debug("%s has no broker: %s", self.prefix, error)
                await asyncio.sleep(RETRY_SECONDS)

    async def _talk(self, client: aiomqtt.Client, heard: Callable[[str, Any], None]) -> None:
        async def listen() -> None:
            async for message in client.messages:
                try:
                    body = json.loads(message.payload)
                except ValueError:
                    body = None
                if not self.cut:
                    heard(message.topic.value.rpartition("/")[2], body)

        listening = asyncio.create_task(listen())
        try:
            while not (self.cut or self.closing or listening.done()):
                if self.outbox:
                    await client.publish(f"{self.prefix}/state", self._encode("state", self.outbox.popleft()))
                else:
                    await asyncio.sleep(TICK / 2)
        finally:
            if listening.done():
                listening.result()
            listening.cancel()

    async def _announce(self, client: aiomqtt.Client, state: str) -> None:
        payload = self._encode("connection", {"connectionState": state})
        await client.publish(f"{self.prefix}/connection", payload, qos=1, retain=True)

    def _encode(self, topic: str, body: Json) -> str:
        self._sent[topic] += 1
        now = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        return json.dumps({"headerId": self._sent[topic] - 1, "timestamp": now} | self._header | body)
