"""The bodies of a vehicle's messages, in the words of either version."""

from collections.abc import Iterable

from bmatch.bridges.simulated.checks import Json
from bmatch.bridges.simulated.progress import ActionProgress, OrderProgress


def order_fields(major: int, order: OrderProgress, instant: Iterable[ActionProgress]) -> Json:
    def states(actions: Iterable[ActionProgress]) -> list[Json]:
        result = "resultDescription" if major == 2 else "actionResult"
        return [
            {"actionId": action.id, "actionType": action.type, "actionStatus": action.status}
            | ({result: action.result} if action.result else {})
            for action in actions
        ]

    fields = {
        "orderId": order.id,
        "orderUpdateId": order.update,
        "lastNodeId": order.last_node,
        "lastNodeSequenceId": order.last_sequence,
        "nodeStates": [{key: node[key] for key in ("nodeId", "sequenceId", "released")} for node in order.ahead[1::2]],
        "edgeStates": [{key: edge[key] for key in ("edgeId", "sequenceId", "released")} for edge in order.ahead[::2]],
    }
    if major == 2:
        return fields | {"actionStates": states([*order.actions, *instant])}
    return fields | {"actionStates": states(order.actions), "instantActionStates": states(instant)}


def readings(major: int, position: Json, battery: float) -> Json:
    if major == 2:
        return {
            "agvPosition": position | {"positionInitialized": True},
            "batteryState": {"batteryCharge": battery, "charging": False},
            "safetyState": {"eStop": "NONE", "fieldViolation": False},
        }
    return {
        "mobileRobotPosition": position | {"localized": True},
        "powerSupply": {"stateOfCharge": battery, "charging": False},
        "safetyState": {"activeEmergencyStop": "NONE", "fieldViolation": False},
    }


def factsheet(major: int, series: str, speed: float, supported: set[str]) -> Json:
    def word(old: str, new: str) -> str:
        return old if major == 2 else new

    scopes = {name: ["NODE", "EDGE"] for name in sorted(supported)}
    scopes |= {"cancelOrder": ["INSTANT"], "stateRequest": ["INSTANT"]}
    allowed: Json = {} if major == 2 else {"pauseAllowed": True, "cancelAllowed": True}
    return {
        "typeSpecification": {
            "seriesName": series,
            word("agvKinematic", "mobileRobotKinematics"): word("OMNI", "OMNIDIRECTIONAL"),
            word("agvClass", "mobileRobotClass"): "CARRIER",
            word("maxLoadMass", "maximumLoadMass"): 100,
            "localizationTypes": ["NATURAL"],
            "navigationTypes": ["VIRTUAL_LINE_GUIDED"],
        },
        "physicalParameters": {
            word("speedMin", "minimumSpeed"): 0,
            word("speedMax", "maximumSpeed"): speed,
            word("accelerationMax", "maximumAcceleration"): 10,
            word("decelerationMax", "maximumDeceleration"): 10,
            word("heightMin", "minimumHeight"): 0.3,
            word("heightMax", "maximumHeight"): 0.3,
            "width": 0.6,
            "length": 0.8,
        },
        "protocolLimits": {
            word("maxStringLens", "maximumStringLengths"): {},
            word("maxArrayLens", "maximumArrayLengths"): {},
            "timing": {
                word("minOrderInterval", "minimumOrderInterval"): 0,
                word("minStateInterval", "minimumStateInterval"): 0,
            },
        },
        "protocolFeatures": {
            "optionalParameters": [{"parameter": "order.nodes.nodePosition", "support": "REQUIRED"}],
            word("agvActions", "mobileRobotActions"): [
                {"actionType": name, "actionScopes": where} | allowed for name, where in scopes.items()
            ],
        },
        word("agvGeometry", "mobileRobotGeometry"): {},
        "loadSpecification": {},
    }
