"""A broker, a fleet, a bridge and vehicles. Whatever the bridge sends is kept, to be checked against the schemas."""

import asyncio
import contextlib
import json
import os
import subprocess
from pathlib import Path

import aiomqtt
import jsonschema

from bmatch.bridges.simulated.vehicle import SimulatedVehicle
from bmatch.bridges.vda5050.bridge import Bridge
from bmatch.bridges.vda5050.broker import Broker
from bmatch.bridges.vda5050.layout import Layout
from bmatch.bridges.vda5050.vehicle import Site
from tests.bridges.mosquitto import Mosquitto
from tests.fleet.rig import status_where

PUBLISHED = Path(os.environ.get("BMATCH_DATA", "missing"), "vda5050")


def carry(start, end):
    return {"stops": [{"x": start[0], "y": start[1], "action": "pick"}, {"x": end[0], "y": end[1], "action": "drop"}]}


class Yard:
    def __init__(self, rig):
        self.rig, self.sent = rig, []

    async def up(self, broker=None, keys=None, **rules):
        self.mosquitto = Mosquitto(self.rig.folder, **broker or {})
        await self.mosquitto.start()
        self.rig.stack.push_async_callback(self.mosquitto.stop)
        self.fleet = await self.rig.up(keys, retry_after=0, **rules)
        listening = asyncio.Event()
        self.rig.background(self._overhear(listening))
        await listening.wait()
        return self.fleet

    def bridge(self, layout=None, vehicle_type=None, value=None, lookahead=False):
        site = Site(layout and Layout(layout), vehicle_type, 20, 0.1, lookahead)
        self.rig.background(Bridge(Broker(self.mosquitto.client, "+/+/+"), site, self.rig.address, None, value).run())

    async def bridge_process(self, *options, broker=None, **settings):
        broker = broker or f"mqtt://127.0.0.1:{self.mosquitto.port}"
        command = ["-m", "bmatch", "bridge", "vda5050", "--broker", broker, "--coordinator", self.rig.address]
        return await self.rig.process(*command, *options, stderr=subprocess.PIPE, **settings)

    async def vehicle(self, serial, **options):
        """Once it is ready for work."""
        vehicle = SimulatedVehicle(serial, **{"speed": 50, "action_seconds": 0.02} | options)
        self.rig.background(vehicle.run(**self.mosquitto.client))
        await self.paused(serial, None)
        return vehicle

    async def paused(self, serial, words):
        def fits(robot):
            return robot["id"].endswith(f"/{serial}") and (
                words in (robot["paused"] or "") if words else robot["capacity"]
            )

        await status_where(self.fleet, lambda status: any(map(fits, status["robots"])))

    async def publish(self, topic, payload, **options):
        async with aiomqtt.Client(**self.mosquitto.client) as client:
            await client.publish(
                topic, payload if isinstance(payload, bytes) else json.dumps(payload), qos=1, **options
            )

    def orders(self):
        return [message for topic, message in self.sent if topic.endswith("/order")]

    def validate(self):
        for topic, message in self.sent if PUBLISHED.is_dir() else ():
            schema = PUBLISHED / ("3.0" if "/v3/" in topic else "2.1.0") / f"{topic.rpartition('/')[2]}.schema"
            jsonschema.validate(message, json.loads(schema.read_text()))

    async def _overhear(self, listening):
        while not asyncio.current_task().cancelling():
            with contextlib.suppress(aiomqtt.MqttError):
                async with aiomqtt.Client(**self.mosquitto.client) as client:
                    await client.subscribe([("+/+/+/+/order", 0), ("+/+/+/+/instantActions", 0)])
                    listening.set()
                    async for message in client.messages:
                        self.sent.append((message.topic.value, json.loads(message.payload)))
            await asyncio.sleep(0.05)
