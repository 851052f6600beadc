"""The simulated vehicles keep to the standard."""

import asyncio
import json

import aiomqtt
import jsonschema
import pytest

from bmatch.bridges.simulated.vehicle import SimulatedVehicle
from tests.bridges.mosquitto import Mosquitto
from tests.waiting import until

HEADER = {"headerId": 0, "timestamp": "2026-01-01T00:00:00Z", "version": "", "manufacturer": "", "serialNumber": "v"}


def order(id="o", xs=(0, 1), action="pick", map_id="floor", start=0, **more):
    nodes = [
        {"nodeId": f"n{x}", "sequenceId": start + 2 * n, "nodePosition": {"x": x, "y": 0, "mapId": map_id}}
        for n, x in enumerate(xs)
    ]
    edges = [{"edgeId": "e", "sequenceId": start + 1, "startNodeId": f"n{xs[0]}", "endNodeId": f"n{xs[1]}"}]
    for part in nodes + edges:
        part |= {"released": True, "actions": []}
    nodes[0]["actions"] = [{"actionId": "a", "actionType": action, "blockingType": "HARD"}]
    return HEADER | {"orderId": id, "orderUpdateId": 0, "nodes": nodes, "edges": edges} | more


class Control:
    def __init__(self, major, broker, client):
        self.vehicle = SimulatedVehicle("v", major=major, speed=20, action_seconds=0.02, series="s")
        self.prefix = f"{'uagv/v2' if major == 2 else 'vda5050/v3'}/bmatch/v"
        self.broker, self.client = broker, client
        self.heard = {"state": [], "connection": [], "factsheet": []}
        self.states = self.heard["state"]

    async def listen(self):
        async for message in self.client.messages:
            self.heard[message.topic.value.rpartition("/")[2]].append(json.loads(message.payload))

    async def send(self, body, topic="order"):
        await self.client.publish(f"{self.prefix}/{topic}", json.dumps(body))

    async def instant(self, kind, id):
        action = {"actionId": id, "actionType": kind, "blockingType": "NONE"}
        await self.send(HEADER | {"actions": [action]}, "instantActions")
        await until(lambda: id in self.statuses())
        return self.statuses()[id]

    def statuses(self):
        actions = self.states[-1]["actionStates"] + self.states[-1].get("instantActionStates", [])
        return {action["actionId"]: action["actionStatus"] for action in actions}

    async def connection(self, ending):
        await until(lambda: self.heard["connection"][-1]["connectionState"].endswith(ending))


@pytest.fixture(params=[2, 3])
async def control(request, tmp_path):
    broker = Mosquitto(tmp_path, password=("user", "secret"))
    await broker.start()
    tasks = []
    try:
        async with aiomqtt.Client(**broker.client) as client:
            control = Control(request.param, broker, client)
            await client.subscribe([(f"{control.prefix}/{topic}", 1) for topic in control.heard])
            control.running = asyncio.create_task(control.vehicle.run(**broker.client))
            tasks = [control.running, asyncio.create_task(control.listen())]
            await until(lambda: control.states)
            yield control
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await broker.stop()


async def test_its_messages_fit_the_published_schemas(data, control):
    control.vehicle.failing_actions["pick"] = "nothing there"
    await control.send(None)
    await control.send(order(xs=(0, -1)))
    await until(lambda: control.states[-1]["lastNodeId"] == "n-1")
    assert await control.instant("dance", "d") == control.statuses()["a"] == "FAILED"
    control.vehicle.cut()
    await control.connection("BROKEN")
    control.vehicle.mend()
    await control.connection("ONLINE")
    control.running.cancel()
    await control.connection("OFFLINE")
    for topic, messages in control.heard.items():
        file = data / "vda5050" / {2: "2.1.0", 3: "3.0"}[control.vehicle.major] / f"{topic}.schema"
        validator = jsonschema.Draft202012Validator(json.loads(file.read_text()))
        assert messages
        for message in messages:
            validator.validate(message)


async def test_a_bad_order_is_rejected_until_a_good_one_comes(control):
    malformed = "validationError", "VALIDATION_FAILURE"
    skipping = order("skips")
    skipping["nodes"][1]["sequenceId"] = 4
    cases = [
        (order("far", xs=(0.2, 1)), ("noRouteError", "START_NODE_OUT_OF_RANGE")),
        (order("late", start=2), malformed),
        (skipping, malformed),
        (order("count", edges=[]), malformed),
        (order("typed", nodes="none"), malformed),
        (order("map", map_id="roof"), ("orderError", "UNKNOWN_MAP_ID")),
        (order("action", action="fly"), ("orderError", "INVALID_ORDER_ACTION")),
    ]
    if control.vehicle.major == 2:
        cases.append((order("ends", edges=order(xs=(0, 2))["edges"]), malformed))
    for body, _ in cases:
        await control.send(body)
    await until(lambda: len(control.states[-1]["errors"]) == len(cases))
    found = [(e["errorReferences"][0]["referenceValue"], e["errorType"]) for e in control.states[-1]["errors"]]
    assert found == [(body["orderId"], kinds[control.vehicle.major - 2]) for body, kinds in cases]
    wide = order(xs=(0.2, 1))
    reach = 0.3 if control.vehicle.major == 2 else {"a": 0.3, "b": 0.01, "theta": 0}
    wide["nodes"][0]["nodePosition"]["allowedDeviationXY"] = reach
    await control.send(wide)
    await until(lambda: not control.states[-1]["errors"])
    assert control.vehicle.accepted == ["o"]


async def test_it_ignores_a_repeat_and_is_silent_between_events(control):
    await control.send(order(xs=(0, 1000)))
    await until(lambda: control.states[-1]["driving"])
    count = len(control.states)
    await control.send(order(xs=(0, 1000)))
    await until(lambda: control.vehicle.x > 6)
    await control.instant("stateRequest", "s")
    assert len(control.states) == count + 1
    assert (control.vehicle.accepted, control.vehicle.rejected) == (["o"], [])
    assert control.vehicle.performed == [("pick", 0, 0)]


async def test_an_active_order_bars_another_until_it_is_cancelled(control):
    control.vehicle.paused = True
    await control.send(order())
    await control.send(order("second"))
    assert await control.instant("cancelOrder", "c") == "FINISHED"
    assert control.vehicle.rejected in (["orderError"], ["OTHER_ORDER_ACTIVE"])
    assert (control.statuses()["a"], control.states[-1]["nodeStates"]) == ("FAILED", [])
    assert await control.instant("cancelOrder", "again") == "FAILED"


async def test_an_update_extends_the_order_and_a_manual_mode_clears_it(control):
    await control.send(order())
    await control.send(order(xs=(1, 1000), start=2, orderUpdateId=1))
    await until(lambda: control.vehicle.x > 1)
    control.vehicle.mode = "MANUAL"
    await until(lambda: control.states[-1]["operatingMode"] == "MANUAL")
    assert not control.states[-1]["nodeStates"]


async def test_it_comes_back_when_the_broker_does(control):
    await control.broker.stop()
    await control.broker.start()
    async with aiomqtt.Client(**control.broker.client) as client:
        await client.subscribe(f"{control.prefix}/connection")
        assert json.loads((await anext(client.messages)).payload)["connectionState"] == "ONLINE"
