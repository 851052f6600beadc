from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Member(_message.Message):
    __slots__ = ("name", "address", "agents")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    AGENTS_FIELD_NUMBER: _ClassVar[int]
    name: str
    address: str
    agents: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, name: _Optional[str] = ..., address: _Optional[str] = ..., agents: _Optional[_Iterable[int]] = ...) -> None: ...

class AgentConfig(_message.Message):
    __slots__ = ("agent", "capacity", "neighbours", "weights")
    AGENT_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_FIELD_NUMBER: _ClassVar[int]
    NEIGHBOURS_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    agent: int
    capacity: int
    neighbours: _containers.RepeatedScalarFieldContainer[int]
    weights: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, agent: _Optional[int] = ..., capacity: _Optional[int] = ..., neighbours: _Optional[_Iterable[int]] = ..., weights: _Optional[_Iterable[int]] = ...) -> None: ...

class NodeConfig(_message.Message):
    __slots__ = ("format", "market", "name", "grid", "agents", "peers")
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    MARKET_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    GRID_FIELD_NUMBER: _ClassVar[int]
    AGENTS_FIELD_NUMBER: _ClassVar[int]
    PEERS_FIELD_NUMBER: _ClassVar[int]
    format: int
    market: str
    name: str
    grid: int
    agents: _containers.RepeatedCompositeFieldContainer[AgentConfig]
    peers: _containers.RepeatedCompositeFieldContainer[Member]
    def __init__(self, format: _Optional[int] = ..., market: _Optional[str] = ..., name: _Optional[str] = ..., grid: _Optional[int] = ..., agents: _Optional[_Iterable[_Union[AgentConfig, _Mapping]]] = ..., peers: _Optional[_Iterable[_Union[Member, _Mapping]]] = ...) -> None: ...

class Roster(_message.Message):
    __slots__ = ("format", "market", "grid", "nodes", "robots", "tasks", "unit", "offset", "minimize", "fill", "rounding", "robot_capacity", "task_capacity", "positions")
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    MARKET_FIELD_NUMBER: _ClassVar[int]
    GRID_FIELD_NUMBER: _ClassVar[int]
    NODES_FIELD_NUMBER: _ClassVar[int]
    ROBOTS_FIELD_NUMBER: _ClassVar[int]
    TASKS_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    MINIMIZE_FIELD_NUMBER: _ClassVar[int]
    FILL_FIELD_NUMBER: _ClassVar[int]
    ROUNDING_FIELD_NUMBER: _ClassVar[int]
    ROBOT_CAPACITY_FIELD_NUMBER: _ClassVar[int]
    TASK_CAPACITY_FIELD_NUMBER: _ClassVar[int]
    POSITIONS_FIELD_NUMBER: _ClassVar[int]
    format: int
    market: str
    grid: int
    nodes: _containers.RepeatedCompositeFieldContainer[Member]
    robots: _containers.RepeatedScalarFieldContainer[str]
    tasks: _containers.RepeatedScalarFieldContainer[str]
    unit: str
    offset: int
    minimize: bool
    fill: bool
    rounding: str
    robot_capacity: _containers.RepeatedScalarFieldContainer[int]
    task_capacity: _containers.RepeatedScalarFieldContainer[int]
    positions: _containers.RepeatedCompositeFieldContainer[Position]
    def __init__(self, format: _Optional[int] = ..., market: _Optional[str] = ..., grid: _Optional[int] = ..., nodes: _Optional[_Iterable[_Union[Member, _Mapping]]] = ..., robots: _Optional[_Iterable[str]] = ..., tasks: _Optional[_Iterable[str]] = ..., unit: _Optional[str] = ..., offset: _Optional[int] = ..., minimize: _Optional[bool] = ..., fill: _Optional[bool] = ..., rounding: _Optional[str] = ..., robot_capacity: _Optional[_Iterable[int]] = ..., task_capacity: _Optional[_Iterable[int]] = ..., positions: _Optional[_Iterable[_Union[Position, _Mapping]]] = ...) -> None: ...

class Position(_message.Message):
    __slots__ = ("agent", "x", "y")
    AGENT_FIELD_NUMBER: _ClassVar[int]
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    agent: int
    x: float
    y: float
    def __init__(self, agent: _Optional[int] = ..., x: _Optional[float] = ..., y: _Optional[float] = ...) -> None: ...
