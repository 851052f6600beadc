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
    __slots__ = ("format", "market", "name", "grid", "agents", "peers", "bonuses")
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    MARKET_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    GRID_FIELD_NUMBER: _ClassVar[int]
    AGENTS_FIELD_NUMBER: _ClassVar[int]
    PEERS_FIELD_NUMBER: _ClassVar[int]
    BONUSES_FIELD_NUMBER: _ClassVar[int]
    format: int
    market: str
    name: str
    grid: int
    agents: _containers.RepeatedCompositeFieldContainer[AgentConfig]
    peers: _containers.RepeatedCompositeFieldContainer[Member]
    bonuses: Bonuses
    def __init__(self, format: _Optional[int] = ..., market: _Optional[str] = ..., name: _Optional[str] = ..., grid: _Optional[int] = ..., agents: _Optional[_Iterable[_Union[AgentConfig, _Mapping]]] = ..., peers: _Optional[_Iterable[_Union[Member, _Mapping]]] = ..., bonuses: _Optional[_Union[Bonuses, _Mapping]] = ...) -> None: ...

class Bonuses(_message.Message):
    __slots__ = ("robots", "tasks")
    ROBOTS_FIELD_NUMBER: _ClassVar[int]
    TASKS_FIELD_NUMBER: _ClassVar[int]
    robots: _containers.RepeatedScalarFieldContainer[int]
    tasks: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, robots: _Optional[_Iterable[int]] = ..., tasks: _Optional[_Iterable[int]] = ...) -> None: ...

class ForcedPair(_message.Message):
    __slots__ = ("robot", "task", "value")
    ROBOT_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    robot: int
    task: int
    value: int
    def __init__(self, robot: _Optional[int] = ..., task: _Optional[int] = ..., value: _Optional[int] = ...) -> None: ...

class Reduction(_message.Message):
    __slots__ = ("bonuses", "robot_minimum", "task_minimum", "forced", "load_penalty", "stand_in_robots", "stand_in_tasks")
    BONUSES_FIELD_NUMBER: _ClassVar[int]
    ROBOT_MINIMUM_FIELD_NUMBER: _ClassVar[int]
    TASK_MINIMUM_FIELD_NUMBER: _ClassVar[int]
    FORCED_FIELD_NUMBER: _ClassVar[int]
    LOAD_PENALTY_FIELD_NUMBER: _ClassVar[int]
    STAND_IN_ROBOTS_FIELD_NUMBER: _ClassVar[int]
    STAND_IN_TASKS_FIELD_NUMBER: _ClassVar[int]
    bonuses: Bonuses
    robot_minimum: _containers.RepeatedScalarFieldContainer[int]
    task_minimum: _containers.RepeatedScalarFieldContainer[int]
    forced: _containers.RepeatedCompositeFieldContainer[ForcedPair]
    load_penalty: int
    stand_in_robots: int
    stand_in_tasks: int
    def __init__(self, bonuses: _Optional[_Union[Bonuses, _Mapping]] = ..., robot_minimum: _Optional[_Iterable[int]] = ..., task_minimum: _Optional[_Iterable[int]] = ..., forced: _Optional[_Iterable[_Union[ForcedPair, _Mapping]]] = ..., load_penalty: _Optional[int] = ..., stand_in_robots: _Optional[int] = ..., stand_in_tasks: _Optional[int] = ...) -> None: ...

class Roster(_message.Message):
    __slots__ = ("format", "market", "grid", "nodes", "robots", "tasks", "unit", "offset", "minimize", "fill", "rounding", "robot_capacity", "task_capacity", "positions", "reduction", "robot_copies", "task_copies")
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
    REDUCTION_FIELD_NUMBER: _ClassVar[int]
    ROBOT_COPIES_FIELD_NUMBER: _ClassVar[int]
    TASK_COPIES_FIELD_NUMBER: _ClassVar[int]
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
    reduction: Reduction
    robot_copies: _containers.RepeatedScalarFieldContainer[int]
    task_copies: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, format: _Optional[int] = ..., market: _Optional[str] = ..., grid: _Optional[int] = ..., nodes: _Optional[_Iterable[_Union[Member, _Mapping]]] = ..., robots: _Optional[_Iterable[str]] = ..., tasks: _Optional[_Iterable[str]] = ..., unit: _Optional[str] = ..., offset: _Optional[int] = ..., minimize: _Optional[bool] = ..., fill: _Optional[bool] = ..., rounding: _Optional[str] = ..., robot_capacity: _Optional[_Iterable[int]] = ..., task_capacity: _Optional[_Iterable[int]] = ..., positions: _Optional[_Iterable[_Union[Position, _Mapping]]] = ..., reduction: _Optional[_Union[Reduction, _Mapping]] = ..., robot_copies: _Optional[_Iterable[int]] = ..., task_copies: _Optional[_Iterable[int]] = ...) -> None: ...

class Position(_message.Message):
    __slots__ = ("agent", "x", "y")
    AGENT_FIELD_NUMBER: _ClassVar[int]
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    agent: int
    x: float
    y: float
    def __init__(self, agent: _Optional[int] = ..., x: _Optional[float] = ..., y: _Optional[float] = ...) -> None: ...
