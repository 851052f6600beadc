"""`--lookahead`: a vehicle that is driving is planned its next task."""

import asyncio
import json
import os
from types import SimpleNamespace

import pytest

import bmatch
from bmatch.bridges.vda5050 import forecast, orders
from bmatch.bridges.vda5050.layout import Layout
from bmatch.bridges.vda5050.reports import DECODERS
from bmatch.bridges.vda5050.routes import find_route, read_stops
from bmatch.bridges.vda5050.vehicle import Site, Vehicle
from tests.bridges.test_vda5050 import write_layout, yard
from tests.bridges.yard import carry
from tests.fleet.conftest import rig
from tests.fleet.rig import status_where
from tests.waiting import until

__all__ = ["rig", "yard"]


async def one_busy_and_one_far(yard, *, ahead=True):
    """The busy one stands at its pick until its `action_seconds` are lowered, and then drives from 0 to 10.

    The task "next" is at 12. The idle one is nearer to that than 0 is, but by its factsheet it is 90 s away. It is
    paused at first, since the fleet does not wait for a vehicle that has only just started to value its tasks.
    """
    busy, idle = await asyncio.gather(
        yard.vehicle("busy", series="s", action_seconds=600), yard.vehicle("idle", series="s", major=3, x=21, speed=0.1)
    )
    idle.speed, idle.paused = 50, True
    await yard.paused("idle", "paused")
    await yard.fleet.submit("first", data=carry((0, 0), (10, 0)))
    await until(lambda: busy.accepted)
    await yard.fleet.submit("next", data={"x": 12, "y": 0})
    if ahead:
        await planned_for(yard.fleet, "next", "busy")
    idle.paused = False
    await yard.paused("idle", None)
    return busy, idle


async def planned_for(fleet, task, serial):
    def fits(status):
        return any(robot["id"] == f"bmatch/{serial}" and task in robot["planned"] for robot in status["robots"])

    await status_where(fleet, fits)


@pytest.mark.slow
async def test_a_busy_vehicle_that_will_end_near_a_task_gets_it_ahead_of_a_far_idle_one(yard):
    fleet = await yard.up()
    await yard.bridge_process(env=os.environ | {"BMATCH_LOOKAHEAD": "1"})
    busy, idle = await one_busy_and_one_far(yard)
    assert [(match.robot, match.task) for match in (await fleet.plan()).matches] == [("bmatch/busy", "next")]
    assert len({order["orderId"] for order in yard.orders()}) == 1
    busy.action_seconds = 0
    assert (await fleet.wait("next", timeout=60)).done == ("bmatch/busy",)
    assert (len(busy.accepted), busy.rejected, idle.accepted) == (2, [], [])


@pytest.mark.slow
async def test_without_the_flag_the_idle_one_gets_it(yard):
    fleet = await yard.up()
    yard.bridge()
    await one_busy_and_one_far(yard, ahead=False)
    assert (await fleet.wait("next", timeout=60)).done == ("bmatch/idle",)


@pytest.mark.slow
async def test_a_vehicle_that_is_stuck_loses_its_next_task(yard, monkeypatch):
    monkeypatch.setattr(forecast, "ACTION_SECONDS", 0.1)
    fleet = await yard.up()
    yard.bridge(lookahead=True)
    busy, _ = await one_busy_and_one_far(yard)
    await until(lambda: busy.report() or len({order["orderId"] for order in yard.orders()}) == 2)
    assert (await fleet.wait("next", timeout=60)).done == ("bmatch/idle",)


@pytest.mark.slow
async def test_a_value_function_sees_the_orders_end_unless_the_order_fails(yard):
    views = []

    def nearest(task, vehicle):
        if (task.id, vehicle.serial) == ("next", "busy"):
            views.append((vehicle.x, vehicle.distance))
        return 100 - vehicle.distance

    fleet = await yard.up()
    yard.bridge(value=nearest, lookahead=True)
    busy, _ = await one_busy_and_one_far(yard)
    assert [(match.robot, match.task) for match in (await fleet.plan()).matches] == [("bmatch/busy", "next")]
    assert set(views) == {(10, 2)}
    await fleet.cancel("first")
    assert (await fleet.wait("next", timeout=60)).done == ("bmatch/idle",)
    assert (views[-1], len(busy.accepted)) == ((0, 12), 1)


def hearing(layout=None):
    """A vehicle with no broker, and a function that hands it a message."""
    vehicle = Vehicle("uagv/v2/acme/v", None, Site(layout, None, 20, 2, True))

    def hear(kind, **body):
        vehicle.hear("uagv/v2/acme/v", DECODERS[kind].decode(json.dumps(body)), False)

    return vehicle, hear


def at(x, **fields):
    return {"operatingMode": "AUTOMATIC", "agvPosition": {"x": x, "y": 0, "mapId": "floor"}} | fields


@pytest.mark.parametrize(
    ("physical", "on_open_floor", "on_edges_of_9"),
    [
        ({"speedMax": 2}, 9, 9),
        ({"maximumSpeed": 18}, 1, 2),
        ({"speedMax": 1e-300}, forecast.MAX_SECONDS, forecast.MAX_SECONDS),
        *((faulty, 18, 2) for faulty in (None, [], {}, {"speedMax": "fast"}, {"speedMax": 0}, {"speedMax": -1})),
    ],
)
def test_the_speed_is_the_lower_of_factsheet_and_layout_or_the_default(
    tmp_path, physical, on_open_floor, on_edges_of_9
):
    line = Layout(write_layout(tmp_path / "line.json", {"a": (0, 0), "b": (18, 0), "c": (30, 0)}, ["ab", "bc"]))
    for layout, seconds in [(None, on_open_floor), (line, on_edges_of_9)]:
        vehicle, hear = hearing(layout)
        hear("factsheet", physicalParameters=physical)
        hear("state", **at(0))
        route = find_route(read_stops(carry((18, 0), (30, 0))), vehicle.whereabouts(), layout)
        assert forecast.seconds_to_first_stop((0, 0), route.waypoints, vehicle.top_speed) == seconds


def test_the_end_is_corrected_only_on_progress_that_moves_it(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr(forecast, "time", clock)
    job = SimpleNamespace(task=bmatch.Task("t", carry((10, 0), (30, 0))), token="1")
    vehicle, hear = hearing()
    order, ahead = orders.order_id(job), forecast.Forecast(vehicle, job)
    picked = [{"actionId": orders.action_id(order, 1), "actionStatus": "FINISHED"}]

    def correction(now, x, nodes, actions=()):
        clock.monotonic = lambda: now
        hear("state", **at(x, orderId=order, nodeStates=[{}] * nodes, actionStates=actions))
        return ahead.correction()

    assert (ahead.end(), ahead.correction()) == (None, None)
    assert correction(0, 0, 2) == 40
    assert correction(4, 4, 2) is None  # On time.
    assert correction(20, 4.1, 2) is None  # Blocked.
    assert correction(30, 20, 1, picked) == 15
    assert ahead.end().point == (30, 0)
    assert forecast.Forecast(vehicle, job).correction() == 15  # As after a restart.
