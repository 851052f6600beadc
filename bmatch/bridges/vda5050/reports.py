"""What vehicles publish, in 2.x and 3.0 alike. Only what the bridge acts on is read, and little of it is required.

These are msgspec's models, which skip the rest of a message unread: a fault there does not silence a vehicle.
"""

from typing import Annotated, Any

import msgspec

MAX_COORDINATE = 1e12
_Coordinate = Annotated[float, msgspec.Meta(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]
MAX_WORDS = 400


class _Part(msgspec.Struct, rename="camel", frozen=True):
    pass


class Position(_Part, frozen=True):
    x: _Coordinate
    y: _Coordinate
    map_id: str | None = None
    position_initialized: bool | None = None
    localized: bool | None = None


class _Power(_Part, frozen=True):
    battery_charge: float | None = None
    state_of_charge: float | None = None


class _Safety(_Part, frozen=True):
    e_stop: str | None = None
    active_emergency_stop: str | None = None


class ActionState(_Part, frozen=True):
    action_id: str
    action_status: str
    action_type: str | None = None
    result_description: str | None = None
    action_result: str | None = None

    @property
    def is_over(self) -> bool:
        return self.action_status in ("FINISHED", "FAILED")


class _Reference(_Part, frozen=True):
    reference_key: str = ""
    reference_value: str | float | bool | None = None


class VehicleError(_Part, frozen=True):
    error_type: str = ""
    error_level: str = "WARNING"
    error_description: str | None = None
    error_hint: str | None = None
    error_references: tuple[_Reference, ...] | None = None

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.error_type, self.error_description, self.error_hint)))[:MAX_WORDS]

    def references(self, key: str | None = None) -> list[str]:
        return [str(each.reference_value) for each in self.error_references or () if key in (None, each.reference_key)]


class Report(_Part, frozen=True):
    """A state message."""

    operating_mode: str
    version: str | None = None
    order_id: str | None = None
    last_node_id: str | None = None
    last_node_sequence_id: int | None = None
    node_states: tuple[Any, ...] | None = None
    edge_states: tuple[Any, ...] | None = None
    action_states: tuple[ActionState, ...] | None = None
    errors: tuple[VehicleError, ...] | None = None
    agv_position: Position | None = None
    mobile_robot_position: Position | None = None
    battery_state: _Power | None = None
    power_supply: _Power | None = None
    safety_state: _Safety | None = None
    paused: bool | None = None

    @property
    def position(self) -> Position | None:
        given = self.mobile_robot_position or self.agv_position
        return None if given is None or False in (given.localized, given.position_initialized) else given

    @property
    def battery(self) -> float | None:
        power = self.power_supply or self.battery_state or _Power()
        return power.battery_charge if power.state_of_charge is None else power.state_of_charge

    @property
    def emergency_stop(self) -> bool:
        safety = self.safety_state or _Safety()
        return (safety.active_emergency_stop or safety.e_stop or "NONE") != "NONE"

    @property
    def is_busy(self) -> bool:
        """In 2.x the instant actions are among the order's, and a request for a state is no work."""
        working = (each for each in self.action_states or () if not each.action_id.startswith(STATE_REQUEST_ID))
        return bool(self.node_states or self.edge_states) or not all(each.is_over for each in working)

    @property
    def busy_with(self) -> str:
        """The id of the order that it is at, if any."""
        return self.order_id if self.order_id and self.is_busy else ""

    def errors_of(self, *levels: str) -> list[VehicleError]:
        return [error for error in self.errors or () if error.error_level in levels]


class ConnectionReport(_Part, frozen=True):
    connection_state: str
    version: str | None = None


class _TypeSpecification(_Part, frozen=True):
    series_name: str | None = None


class _PhysicalParameters(_Part, frozen=True):
    speed_max: float | None = None
    maximum_speed: float | None = None


class Factsheet(_Part, frozen=True):
    type_specification: _TypeSpecification | None = None
    physical_parameters: msgspec.Raw = msgspec.Raw()  # Read apart, so that a fault there does not hide the type.

    @property
    def top_speed(self) -> float | None:
        try:
            given = msgspec.json.decode(self.physical_parameters, type=_PhysicalParameters, strict=False)
        except (msgspec.DecodeError, UnicodeError):
            return None
        return given.maximum_speed or given.speed_max


STATE_REQUEST_ID = "bmatch-state-"
DECODERS: dict[str, msgspec.json.Decoder[Any]] = {
    "state": msgspec.json.Decoder(Report, strict=False),
    "connection": msgspec.json.Decoder(ConnectionReport, strict=False),
    "factsheet": msgspec.json.Decoder(Factsheet, strict=False),
}
