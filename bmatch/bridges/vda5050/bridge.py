"""Hear every vehicle on a broker, and keep a robot in the fleet for each."""

import asyncio
import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote

import msgspec

from bmatch import BmatchError, Displaced, InputError
from bmatch.bridges.vda5050.agent import VehicleAgent
from bmatch.bridges.vda5050.broker import Broker
from bmatch.bridges.vda5050.reports import DECODERS, Factsheet
from bmatch.bridges.vda5050.vehicle import Site, Vehicle

log = logging.getLogger("bmatch")

MAX_MESSAGE_BYTES = 2**20
MAX_VEHICLES = 500
MAX_NAME_LENGTH = 200
COMPLAINT_SECONDS = 60
REJOIN_SECONDS = 5


class Bridge:
    def __init__(
        self, broker: Broker, site: Site, coordinator: str, keys: Path | None, value: Callable[..., Any] | None = None
    ) -> None:
        """`keys` has a folder for each vehicle's robot, as `bmatch certs` writes them."""
        self.vehicles: dict[str, Vehicle] = {}
        self._broker, self._site, self._coordinator, self._keys, self._value = broker, site, coordinator, keys, value
        self._joined: set[str] = set()
        self._complained_at: dict[str, float] = {}

    async def run(self, ready: Callable[[], object] = lambda: None) -> None:
        announcements = [ready]

        def on_change() -> None:
            for vehicle in self.vehicles.values():
                vehicle.doubt()
            while announcements:
                announcements.pop()()

        try:
            async with asyncio.TaskGroup() as self._group:
                await self._broker.run(self._hear, on_change)
        except* BmatchError as errors:
            raise errors.exceptions[0] from None

    def _hear(self, topic: str, payload: bytes, retained: bool) -> None:
        prefix, _, kind = topic.rpartition("/")
        id = "/".join(prefix.split("/")[-2:])
        if not payload:  # That is how a retained message is deleted.
            return
        try:
            if len(payload) > MAX_MESSAGE_BYTES:
                raise InputError(f"it has {len(payload):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}")
            message = DECODERS[kind].decode(payload)
            if id not in self.vehicles:
                if len(id) > MAX_NAME_LENGTH or len(self.vehicles) >= MAX_VEHICLES:
                    raise InputError(f"the limits are {MAX_VEHICLES} vehicles, and {MAX_NAME_LENGTH} characters a name")
                self.vehicles[id] = Vehicle(prefix, self._broker, self._site)
        except (InputError, msgspec.DecodeError, UnicodeError, RecursionError) as error:
            return self._complain(topic[:300], f"the message is ignored: {str(error)[:300]!r}")
        self.vehicles[id].hear(prefix, message, retained)
        if id not in self._joined and not isinstance(message, Factsheet):
            self._joined.add(id)
            self._group.create_task(self._keep_joined(self.vehicles[id]))

    async def _keep_joined(self, vehicle: Vehicle) -> None:
        """Whatever goes wrong with one vehicle leaves the others alone. Its job is taken up again, as after a crash."""
        keys = self._keys and self._keys / quote(f"robot-{vehicle.id}", safe="")
        while True:
            try:
                await VehicleAgent(vehicle, self._value, coordinator=self._coordinator, tls=keys).run()
            except* BmatchError as errors:
                if isinstance(errors.exceptions[0], Displaced):
                    raise InputError(f"another bridge has taken over {vehicle.id!r}; run one for a broker") from None
                self._complain(vehicle.id, f"it is not in the fleet: {errors.exceptions[0]}")
            except* Exception:
                log.exception("%r: the bridge has failed, and begins again", vehicle.id)
            await asyncio.sleep(REJOIN_SECONDS)

    def _complain(self, subject: str, complaint: str) -> None:
        now = time.monotonic()
        if now > self._complained_at.get(subject, -float("inf")) + COMPLAINT_SECONDS:
            self._complained_at.pop(subject, None)
            self._complained_at[subject] = now
            if len(self._complained_at) > 4 * MAX_VEHICLES:
                del self._complained_at[next(iter(self._complained_at))]
            log.warning("%r: %s", subject, complaint)
