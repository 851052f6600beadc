"""One vehicle, as far as its messages show it, and the way to send it one."""

import asyncio
import contextlib
import re
import time
import uuid
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

import msgspec

from bmatch.bridges.vda5050 import orders
from bmatch.bridges.vda5050.broker import Broker
from bmatch.bridges.vda5050.layout import Layout
from bmatch.bridges.vda5050.reports import STATE_REQUEST_ID, ConnectionReport, Factsheet, Report
from bmatch.bridges.vda5050.routes import Whereabouts

SILENCE_SECONDS = 75  # The standard asks for a state every 30 s, and one may be lost.
ASK_SECONDS = 5
VERSIONS = {2: "2.1.0", 3: "3.0.0"}
_OFFLINE = {"OFFLINE": "it is offline", "HIBERNATING": "it is offline, hibernating"}


@dataclass(frozen=True)
class Site:
    """What the bridge was told of the place and its vehicles."""

    layout: Layout | None
    vehicle_type: str | None
    min_battery: float
    resend_after: float
    lookahead: bool = False


class Hindrance(NamedTuple):
    reason: str
    stalls: bool = False  # A job under way cannot be expected to go on.


class Vehicle:
    def __init__(self, topic: str, broker: Broker, site: Site) -> None:
        self.manufacturer, self.serial = topic.split("/")[-2:]
        self.id, self.site = f"{self.manufacturer}/{self.serial}", site
        self.state: Report | None = None  # Only while nothing has put it in doubt.
        self.last_state: Report | None = None
        self.reports = 0
        self.top_speed: float | None = None  # In metres a second, as its factsheet has it.
        self._topic, self._broker = topic, broker
        self._version = self._connection = self._series = ""
        self._heard_at, self._asked_at = time.monotonic(), -float("inf")
        self._headers: Counter[str] = Counter()
        self._news = asyncio.Event()

    @property
    def major(self) -> int:
        found = re.match(r"(\d{1,3})\.", self._version) or re.search(r"/[vV](\d{1,3})[^/]*/[^/]*/[^/]*$", self._topic)
        return int(found[1]) if found else 2

    def hear(self, topic: str, message: Report | ConnectionReport | Factsheet, retained: bool) -> None:
        """One that was upgraded has left a retained goodbye under its old topic."""
        if isinstance(message, Factsheet):
            self._series = (message.type_specification and message.type_specification.series_name) or ""
            self.top_speed = message.top_speed
            return
        is_here = message.connection_state == "ONLINE" if isinstance(message, ConnectionReport) else not retained
        if topic != self._topic and not is_here:
            return
        self._topic, self._version = topic, message.version or self._version
        if isinstance(message, ConnectionReport):
            self._connection = message.connection_state
            if not is_here:
                self.doubt()
        elif not retained or (self._connection == "ONLINE" and self.state is None):
            self.state = self.last_state = message
            self._connection, self._heard_at, self.reports = "ONLINE", time.monotonic(), self.reports + 1
        self.announce()

    def doubt(self) -> None:
        """Messages may have been missed."""
        self.state, self._asked_at, self._heard_at = None, -float("inf"), time.monotonic()
        self.announce()

    def announce(self) -> None:
        news, self._news = self._news, asyncio.Event()
        news.set()

    async def news(self, seconds: float) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._news.wait()

    def absence(self) -> Hindrance | None:
        """Why there is no state to go by. A broker that is away says nothing about the vehicle."""
        if not self._broker.is_connected:
            return Hindrance(f"the broker at {self._broker.name} does not answer")
        if self._connection not in ("", "ONLINE"):
            return Hindrance(_OFFLINE.get(self._connection, "it is offline, as its connection broke"), True)
        if time.monotonic() > self._heard_at + SILENCE_SECONDS:
            return Hindrance(f"it counts as offline, with no state for over {SILENCE_SECONDS} s", True)
        return None if self.state else Hindrance("it has yet to report its state")

    def hindrance(self) -> Hindrance | None:
        """Why it should get no new work."""
        if (absence := self.absence()) or not (state := self.state):
            return absence
        if self.major not in VERSIONS:
            return Hindrance(f"it speaks VDA 5050 version {self.major}, and the bridge only 2 and 3")
        if state.operating_mode != "AUTOMATIC":
            return Hindrance(f"it is not in automatic mode, but {state.operating_mode[:40]}")
        if fatal := state.errors_of("FATAL"):
            return Hindrance(f"it has a fatal error: {fatal[0]}", True)
        if state.emergency_stop or state.paused:
            return Hindrance("its emergency stop is on" if state.emergency_stop else "it is paused")
        if state.battery is not None and state.battery < self.site.min_battery:
            return Hindrance(f"its battery is low, under {self.site.min_battery:g}%")
        if self.whereabouts() is None:
            return Hindrance("it reports neither a position that it is sure of, nor a node of the layout")
        if state.is_busy and not (state.order_id or "").startswith(orders.PREFIX):
            return Hindrance("it is busy with an order or an action that is not from the bridge")
        return None

    def whereabouts(self) -> Whereabouts | None:
        if (state := self.last_state) is None:
            return None
        layout, kind = self.site.layout, None
        if layout:
            names = (f"{self.manufacturer}.{self._series}", self._series, self.site.vehicle_type)
            only = next(iter(layout.kinds)) if len(layout.kinds) == 1 else None
            kind = next((name for name in names if name in layout.kinds), only)
        node = layout.nodes.get(state.last_node_id or "") if layout else None
        if position := state.position:
            map_id = position.map_id or (node and node.map_id) or ""
            return Whereabouts((position.x, position.y), map_id, state.last_node_id, kind)
        is_lost = state.agv_position or state.mobile_robot_position
        return Whereabouts(node.point, node.map_id or "", node.node_id, kind) if node and not is_lost else None

    async def ask_for_state(self, pause: float = ASK_SECONDS) -> None:
        """A vehicle that stands still may say nothing for half a minute."""
        listens = self._connection in ("", "ONLINE") and (not self.state or self.state.operating_mode == "AUTOMATIC")
        if listens and self._broker.is_connected and time.monotonic() >= self._asked_at + pause:
            self._asked_at = time.monotonic()
            await self.send(
                "instantActions", orders.instant_action("stateRequest", STATE_REQUEST_ID + uuid.uuid4().hex)
            )

    async def send(self, topic: str, body: dict[str, Any]) -> None:
        header = {
            "headerId": self._headers[topic] % 2**32,
            "timestamp": datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "version": self._version if re.fullmatch(r"\d+\.\d+\.\d+", self._version) else VERSIONS.get(self.major, ""),
            "manufacturer": self.manufacturer,
            "serialNumber": self.serial,
        }
        self._headers[topic] += 1
        await self._broker.publish(f"{self._topic}/{topic}", msgspec.json.encode(header | body))
