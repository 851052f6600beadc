from bmatch_proto import market_pb2 as _market_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Nothing(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class Document(_message.Message):
    __slots__ = ("text",)
    TEXT_FIELD_NUMBER: _ClassVar[int]
    text: str
    def __init__(self, text: _Optional[str] = ...) -> None: ...

class SubmitRequest(_message.Message):
    __slots__ = ("id", "capacity", "data", "attempts")
    ID_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    ATTEMPTS_FIELD_NUMBER: _ClassVar[int]
    id: str
    capacity: int
    data: str
    attempts: int
    def __init__(self, id: _Optional[str] = ..., capacity: _Optional[int] = ..., data: _Optional[str] = ..., attempts: _Optional[int] = ...) -> None: ...

class TaskRequest(_message.Message):
    __slots__ = ("id",)
    ID_FIELD_NUMBER: _ClassVar[int]
    id: str
    def __init__(self, id: _Optional[str] = ...) -> None: ...

class TaskStatus(_message.Message):
    __slots__ = ("id", "state", "capacity", "data", "planned", "running", "stalled", "done", "failed")
    ID_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    PLANNED_FIELD_NUMBER: _ClassVar[int]
    RUNNING_FIELD_NUMBER: _ClassVar[int]
    STALLED_FIELD_NUMBER: _ClassVar[int]
    DONE_FIELD_NUMBER: _ClassVar[int]
    FAILED_FIELD_NUMBER: _ClassVar[int]
    id: str
    state: str
    capacity: int
    data: str
    planned: _containers.RepeatedScalarFieldContainer[str]
    running: _containers.RepeatedScalarFieldContainer[str]
    stalled: _containers.RepeatedScalarFieldContainer[str]
    done: _containers.RepeatedScalarFieldContainer[str]
    failed: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, id: _Optional[str] = ..., state: _Optional[str] = ..., capacity: _Optional[int] = ..., data: _Optional[str] = ..., planned: _Optional[_Iterable[str]] = ..., running: _Optional[_Iterable[str]] = ..., stalled: _Optional[_Iterable[str]] = ..., done: _Optional[_Iterable[str]] = ..., failed: _Optional[_Iterable[str]] = ...) -> None: ...

class DrainRequest(_message.Message):
    __slots__ = ("robot", "drained")
    ROBOT_FIELD_NUMBER: _ClassVar[int]
    DRAINED_FIELD_NUMBER: _ClassVar[int]
    robot: str
    drained: bool
    def __init__(self, robot: _Optional[str] = ..., drained: _Optional[bool] = ...) -> None: ...

class PlanRequest(_message.Message):
    __slots__ = ("waited_ms",)
    WAITED_MS_FIELD_NUMBER: _ClassVar[int]
    waited_ms: int
    def __init__(self, waited_ms: _Optional[int] = ...) -> None: ...

class ExplainRequest(_message.Message):
    __slots__ = ("agent", "other")
    AGENT_FIELD_NUMBER: _ClassVar[int]
    OTHER_FIELD_NUMBER: _ClassVar[int]
    agent: str
    other: str
    def __init__(self, agent: _Optional[str] = ..., other: _Optional[str] = ...) -> None: ...

class Presence(_message.Message):
    __slots__ = ("node", "incarnation", "address", "capacity", "revision", "data", "protocol")
    NODE_FIELD_NUMBER: _ClassVar[int]
    INCARNATION_FIELD_NUMBER: _ClassVar[int]
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    PROTOCOL_FIELD_NUMBER: _ClassVar[int]
    node: str
    incarnation: int
    address: str
    capacity: int
    revision: int
    data: str
    protocol: int
    def __init__(self, node: _Optional[str] = ..., incarnation: _Optional[int] = ..., address: _Optional[str] = ..., capacity: _Optional[int] = ..., revision: _Optional[int] = ..., data: _Optional[str] = ..., protocol: _Optional[int] = ...) -> None: ...

class BeatRequest(_message.Message):
    __slots__ = ("presence", "stamp")
    PRESENCE_FIELD_NUMBER: _ClassVar[int]
    STAMP_FIELD_NUMBER: _ClassVar[int]
    presence: Presence
    stamp: int
    def __init__(self, presence: _Optional[_Union[Presence, _Mapping]] = ..., stamp: _Optional[int] = ...) -> None: ...

class JobStatus(_message.Message):
    __slots__ = ("token", "task", "data", "cancelled", "interrupted")
    TOKEN_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    CANCELLED_FIELD_NUMBER: _ClassVar[int]
    INTERRUPTED_FIELD_NUMBER: _ClassVar[int]
    token: str
    task: str
    data: str
    cancelled: bool
    interrupted: bool
    def __init__(self, token: _Optional[str] = ..., task: _Optional[str] = ..., data: _Optional[str] = ..., cancelled: _Optional[bool] = ..., interrupted: _Optional[bool] = ...) -> None: ...

class Standing(_message.Message):
    __slots__ = ("stamp", "planned", "revision", "jobs", "trouble", "nodes", "protocol")
    STAMP_FIELD_NUMBER: _ClassVar[int]
    PLANNED_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    JOBS_FIELD_NUMBER: _ClassVar[int]
    TROUBLE_FIELD_NUMBER: _ClassVar[int]
    NODES_FIELD_NUMBER: _ClassVar[int]
    PROTOCOL_FIELD_NUMBER: _ClassVar[int]
    stamp: int
    planned: _containers.RepeatedScalarFieldContainer[str]
    revision: int
    jobs: _containers.RepeatedCompositeFieldContainer[JobStatus]
    trouble: str
    nodes: _containers.RepeatedCompositeFieldContainer[_market_pb2.NodeAddress]
    protocol: int
    def __init__(self, stamp: _Optional[int] = ..., planned: _Optional[_Iterable[str]] = ..., revision: _Optional[int] = ..., jobs: _Optional[_Iterable[_Union[JobStatus, _Mapping]]] = ..., trouble: _Optional[str] = ..., nodes: _Optional[_Iterable[_Union[_market_pb2.NodeAddress, _Mapping]]] = ..., protocol: _Optional[int] = ...) -> None: ...

class StartRequest(_message.Message):
    __slots__ = ("presence", "counter", "task")
    PRESENCE_FIELD_NUMBER: _ClassVar[int]
    COUNTER_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    presence: Presence
    counter: int
    task: str
    def __init__(self, presence: _Optional[_Union[Presence, _Mapping]] = ..., counter: _Optional[int] = ..., task: _Optional[str] = ...) -> None: ...

class StartReply(_message.Message):
    __slots__ = ("job",)
    JOB_FIELD_NUMBER: _ClassVar[int]
    job: JobStatus
    def __init__(self, job: _Optional[_Union[JobStatus, _Mapping]] = ...) -> None: ...

class FinishRequest(_message.Message):
    __slots__ = ("presence", "token", "outcome", "reason")
    class Outcome(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        DONE: _ClassVar[FinishRequest.Outcome]
        FAILED: _ClassVar[FinishRequest.Outcome]
        RETRY: _ClassVar[FinishRequest.Outcome]
    DONE: FinishRequest.Outcome
    FAILED: FinishRequest.Outcome
    RETRY: FinishRequest.Outcome
    PRESENCE_FIELD_NUMBER: _ClassVar[int]
    TOKEN_FIELD_NUMBER: _ClassVar[int]
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    presence: Presence
    token: str
    outcome: FinishRequest.Outcome
    reason: str
    def __init__(self, presence: _Optional[_Union[Presence, _Mapping]] = ..., token: _Optional[str] = ..., outcome: _Optional[_Union[FinishRequest.Outcome, str]] = ..., reason: _Optional[str] = ...) -> None: ...
