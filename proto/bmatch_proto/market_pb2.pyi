from bmatch_proto import agent_pb2 as _agent_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Hello(_message.Message):
    __slots__ = ("node", "incarnation", "tasks", "serials", "relayed")
    NODE_FIELD_NUMBER: _ClassVar[int]
    INCARNATION_FIELD_NUMBER: _ClassVar[int]
    TASKS_FIELD_NUMBER: _ClassVar[int]
    SERIALS_FIELD_NUMBER: _ClassVar[int]
    RELAYED_FIELD_NUMBER: _ClassVar[int]
    node: str
    incarnation: int
    tasks: _containers.RepeatedScalarFieldContainer[int]
    serials: _containers.RepeatedScalarFieldContainer[int]
    relayed: bool
    def __init__(self, node: _Optional[str] = ..., incarnation: _Optional[int] = ..., tasks: _Optional[_Iterable[int]] = ..., serials: _Optional[_Iterable[int]] = ..., relayed: _Optional[bool] = ...) -> None: ...

class Listing(_message.Message):
    __slots__ = ("number", "serial", "id", "data", "failures", "credit")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    SERIAL_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    FAILURES_FIELD_NUMBER: _ClassVar[int]
    CREDIT_FIELD_NUMBER: _ClassVar[int]
    number: int
    serial: int
    id: str
    data: str
    failures: int
    credit: int
    def __init__(self, number: _Optional[int] = ..., serial: _Optional[int] = ..., id: _Optional[str] = ..., data: _Optional[str] = ..., failures: _Optional[int] = ..., credit: _Optional[int] = ...) -> None: ...

class Offer(_message.Message):
    __slots__ = ("generation", "nodes", "capacity", "tasks", "robot_shares", "task_shares", "quoted", "quotes", "levels", "delay")
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    NODES_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_FIELD_NUMBER: _ClassVar[int]
    TASKS_FIELD_NUMBER: _ClassVar[int]
    ROBOT_SHARES_FIELD_NUMBER: _ClassVar[int]
    TASK_SHARES_FIELD_NUMBER: _ClassVar[int]
    QUOTED_FIELD_NUMBER: _ClassVar[int]
    QUOTES_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    DELAY_FIELD_NUMBER: _ClassVar[int]
    generation: int
    nodes: _containers.RepeatedScalarFieldContainer[str]
    capacity: int
    tasks: _containers.RepeatedScalarFieldContainer[int]
    robot_shares: _containers.RepeatedScalarFieldContainer[int]
    task_shares: _containers.RepeatedScalarFieldContainer[int]
    quoted: _containers.RepeatedScalarFieldContainer[int]
    quotes: _containers.RepeatedScalarFieldContainer[int]
    levels: _containers.RepeatedScalarFieldContainer[int]
    delay: int
    def __init__(self, generation: _Optional[int] = ..., nodes: _Optional[_Iterable[str]] = ..., capacity: _Optional[int] = ..., tasks: _Optional[_Iterable[int]] = ..., robot_shares: _Optional[_Iterable[int]] = ..., task_shares: _Optional[_Iterable[int]] = ..., quoted: _Optional[_Iterable[int]] = ..., quotes: _Optional[_Iterable[int]] = ..., levels: _Optional[_Iterable[int]] = ..., delay: _Optional[int] = ...) -> None: ...

class Notice(_message.Message):
    __slots__ = ("unit", "removed", "tasks", "revision", "heard", "offer")
    UNIT_FIELD_NUMBER: _ClassVar[int]
    REMOVED_FIELD_NUMBER: _ClassVar[int]
    TASKS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    HEARD_FIELD_NUMBER: _ClassVar[int]
    OFFER_FIELD_NUMBER: _ClassVar[int]
    unit: str
    removed: _containers.RepeatedScalarFieldContainer[int]
    tasks: _containers.RepeatedCompositeFieldContainer[Listing]
    revision: int
    heard: int
    offer: Offer
    def __init__(self, unit: _Optional[str] = ..., removed: _Optional[_Iterable[int]] = ..., tasks: _Optional[_Iterable[_Union[Listing, _Mapping]]] = ..., revision: _Optional[int] = ..., heard: _Optional[int] = ..., offer: _Optional[_Union[Offer, _Mapping]] = ...) -> None: ...

class Answer(_message.Message):
    __slots__ = ("hello", "acknowledged", "tasks", "serials", "weights", "revision", "accepted", "refusal")
    HELLO_FIELD_NUMBER: _ClassVar[int]
    ACKNOWLEDGED_FIELD_NUMBER: _ClassVar[int]
    TASKS_FIELD_NUMBER: _ClassVar[int]
    SERIALS_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_FIELD_NUMBER: _ClassVar[int]
    hello: Hello
    acknowledged: int
    tasks: _containers.RepeatedScalarFieldContainer[int]
    serials: _containers.RepeatedScalarFieldContainer[int]
    weights: _containers.RepeatedScalarFieldContainer[int]
    revision: int
    accepted: _containers.RepeatedScalarFieldContainer[int]
    refusal: str
    def __init__(self, hello: _Optional[_Union[Hello, _Mapping]] = ..., acknowledged: _Optional[int] = ..., tasks: _Optional[_Iterable[int]] = ..., serials: _Optional[_Iterable[int]] = ..., weights: _Optional[_Iterable[int]] = ..., revision: _Optional[int] = ..., accepted: _Optional[_Iterable[int]] = ..., refusal: _Optional[str] = ...) -> None: ...

class SearchStep(_message.Message):
    __slots__ = ("node", "generation", "index", "kind", "order", "prices", "givers", "takers", "undo", "touched", "level", "withdrawn", "levels")
    class Kind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        OPEN: _ClassVar[SearchStep.Kind]
        ASSIGN: _ClassVar[SearchStep.Kind]
        HOPS: _ClassVar[SearchStep.Kind]
        MOVE: _ClassVar[SearchStep.Kind]
        COMPARE: _ClassVar[SearchStep.Kind]
        CLOSE: _ClassVar[SearchStep.Kind]
        OFFER: _ClassVar[SearchStep.Kind]
        MUSTER: _ClassVar[SearchStep.Kind]
        SETTLE: _ClassVar[SearchStep.Kind]
        DESCEND: _ClassVar[SearchStep.Kind]
    OPEN: SearchStep.Kind
    ASSIGN: SearchStep.Kind
    HOPS: SearchStep.Kind
    MOVE: SearchStep.Kind
    COMPARE: SearchStep.Kind
    CLOSE: SearchStep.Kind
    OFFER: SearchStep.Kind
    MUSTER: SearchStep.Kind
    SETTLE: SearchStep.Kind
    DESCEND: SearchStep.Kind
    NODE_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    ORDER_FIELD_NUMBER: _ClassVar[int]
    PRICES_FIELD_NUMBER: _ClassVar[int]
    GIVERS_FIELD_NUMBER: _ClassVar[int]
    TAKERS_FIELD_NUMBER: _ClassVar[int]
    UNDO_FIELD_NUMBER: _ClassVar[int]
    TOUCHED_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    WITHDRAWN_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    node: str
    generation: int
    index: int
    kind: SearchStep.Kind
    order: SearchOrder
    prices: _containers.RepeatedScalarFieldContainer[int]
    givers: _containers.RepeatedScalarFieldContainer[int]
    takers: _containers.RepeatedScalarFieldContainer[int]
    undo: _containers.RepeatedCompositeFieldContainer[Swap]
    touched: _containers.RepeatedScalarFieldContainer[int]
    level: int
    withdrawn: bool
    levels: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, node: _Optional[str] = ..., generation: _Optional[int] = ..., index: _Optional[int] = ..., kind: _Optional[_Union[SearchStep.Kind, str]] = ..., order: _Optional[_Union[SearchOrder, _Mapping]] = ..., prices: _Optional[_Iterable[int]] = ..., givers: _Optional[_Iterable[int]] = ..., takers: _Optional[_Iterable[int]] = ..., undo: _Optional[_Iterable[_Union[Swap, _Mapping]]] = ..., touched: _Optional[_Iterable[int]] = ..., level: _Optional[int] = ..., withdrawn: _Optional[bool] = ..., levels: _Optional[_Iterable[int]] = ...) -> None: ...

class Swap(_message.Message):
    __slots__ = ("task", "robot", "matched", "spare", "unpriced")
    TASK_FIELD_NUMBER: _ClassVar[int]
    ROBOT_FIELD_NUMBER: _ClassVar[int]
    MATCHED_FIELD_NUMBER: _ClassVar[int]
    SPARE_FIELD_NUMBER: _ClassVar[int]
    UNPRICED_FIELD_NUMBER: _ClassVar[int]
    task: int
    robot: int
    matched: bool
    spare: int
    unpriced: bool
    def __init__(self, task: _Optional[int] = ..., robot: _Optional[int] = ..., matched: _Optional[bool] = ..., spare: _Optional[int] = ..., unpriced: _Optional[bool] = ...) -> None: ...

class Deals(_message.Message):
    __slots__ = ("tasks", "robots", "robot_shares", "task_shares")
    TASKS_FIELD_NUMBER: _ClassVar[int]
    ROBOTS_FIELD_NUMBER: _ClassVar[int]
    ROBOT_SHARES_FIELD_NUMBER: _ClassVar[int]
    TASK_SHARES_FIELD_NUMBER: _ClassVar[int]
    tasks: _containers.RepeatedScalarFieldContainer[int]
    robots: _containers.RepeatedScalarFieldContainer[int]
    robot_shares: _containers.RepeatedScalarFieldContainer[int]
    task_shares: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, tasks: _Optional[_Iterable[int]] = ..., robots: _Optional[_Iterable[int]] = ..., robot_shares: _Optional[_Iterable[int]] = ..., task_shares: _Optional[_Iterable[int]] = ...) -> None: ...

class SearchReply(_message.Message):
    __slots__ = ("tempted", "gains", "revisions", "restless", "complete", "unripe", "loads", "changed", "givers", "hops", "swaps", "deals", "touched", "taken_ages", "dropped_ages", "short", "level", "undoable")
    TEMPTED_FIELD_NUMBER: _ClassVar[int]
    GAINS_FIELD_NUMBER: _ClassVar[int]
    REVISIONS_FIELD_NUMBER: _ClassVar[int]
    RESTLESS_FIELD_NUMBER: _ClassVar[int]
    COMPLETE_FIELD_NUMBER: _ClassVar[int]
    UNRIPE_FIELD_NUMBER: _ClassVar[int]
    LOADS_FIELD_NUMBER: _ClassVar[int]
    CHANGED_FIELD_NUMBER: _ClassVar[int]
    GIVERS_FIELD_NUMBER: _ClassVar[int]
    HOPS_FIELD_NUMBER: _ClassVar[int]
    SWAPS_FIELD_NUMBER: _ClassVar[int]
    DEALS_FIELD_NUMBER: _ClassVar[int]
    TOUCHED_FIELD_NUMBER: _ClassVar[int]
    TAKEN_AGES_FIELD_NUMBER: _ClassVar[int]
    DROPPED_AGES_FIELD_NUMBER: _ClassVar[int]
    SHORT_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    UNDOABLE_FIELD_NUMBER: _ClassVar[int]
    tempted: _containers.RepeatedScalarFieldContainer[int]
    gains: _containers.RepeatedScalarFieldContainer[int]
    revisions: _containers.RepeatedScalarFieldContainer[int]
    restless: int
    complete: int
    unripe: _containers.RepeatedScalarFieldContainer[int]
    loads: _containers.RepeatedScalarFieldContainer[int]
    changed: bool
    givers: _containers.RepeatedScalarFieldContainer[int]
    hops: bytes
    swaps: _containers.RepeatedCompositeFieldContainer[Swap]
    deals: Deals
    touched: _containers.RepeatedScalarFieldContainer[int]
    taken_ages: _containers.RepeatedScalarFieldContainer[int]
    dropped_ages: _containers.RepeatedScalarFieldContainer[int]
    short: bool
    level: int
    undoable: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, tempted: _Optional[_Iterable[int]] = ..., gains: _Optional[_Iterable[int]] = ..., revisions: _Optional[_Iterable[int]] = ..., restless: _Optional[int] = ..., complete: _Optional[int] = ..., unripe: _Optional[_Iterable[int]] = ..., loads: _Optional[_Iterable[int]] = ..., changed: _Optional[bool] = ..., givers: _Optional[_Iterable[int]] = ..., hops: _Optional[bytes] = ..., swaps: _Optional[_Iterable[_Union[Swap, _Mapping]]] = ..., deals: _Optional[_Union[Deals, _Mapping]] = ..., touched: _Optional[_Iterable[int]] = ..., taken_ages: _Optional[_Iterable[int]] = ..., dropped_ages: _Optional[_Iterable[int]] = ..., short: _Optional[bool] = ..., level: _Optional[int] = ..., undoable: _Optional[_Iterable[int]] = ...) -> None: ...

class Posting(_message.Message):
    __slots__ = ("listing", "capacity", "barred", "failures", "level", "age", "only", "reserves")
    LISTING_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_FIELD_NUMBER: _ClassVar[int]
    BARRED_FIELD_NUMBER: _ClassVar[int]
    FAILURES_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    AGE_FIELD_NUMBER: _ClassVar[int]
    ONLY_FIELD_NUMBER: _ClassVar[int]
    RESERVES_FIELD_NUMBER: _ClassVar[int]
    listing: Listing
    capacity: int
    barred: _containers.RepeatedScalarFieldContainer[str]
    failures: _containers.RepeatedScalarFieldContainer[str]
    level: int
    age: int
    only: _containers.RepeatedScalarFieldContainer[str]
    reserves: bool
    def __init__(self, listing: _Optional[_Union[Listing, _Mapping]] = ..., capacity: _Optional[int] = ..., barred: _Optional[_Iterable[str]] = ..., failures: _Optional[_Iterable[str]] = ..., level: _Optional[int] = ..., age: _Optional[int] = ..., only: _Optional[_Iterable[str]] = ..., reserves: _Optional[bool] = ...) -> None: ...

class Seat(_message.Message):
    __slots__ = ("number", "robot", "incarnation", "room", "revision", "resting", "overdue", "asking", "admission", "costs", "lookahead", "ahead", "values_from")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    ROBOT_FIELD_NUMBER: _ClassVar[int]
    INCARNATION_FIELD_NUMBER: _ClassVar[int]
    ROOM_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    RESTING_FIELD_NUMBER: _ClassVar[int]
    OVERDUE_FIELD_NUMBER: _ClassVar[int]
    ASKING_FIELD_NUMBER: _ClassVar[int]
    ADMISSION_FIELD_NUMBER: _ClassVar[int]
    COSTS_FIELD_NUMBER: _ClassVar[int]
    LOOKAHEAD_FIELD_NUMBER: _ClassVar[int]
    AHEAD_FIELD_NUMBER: _ClassVar[int]
    VALUES_FROM_FIELD_NUMBER: _ClassVar[int]
    number: int
    robot: str
    incarnation: int
    room: int
    revision: int
    resting: bool
    overdue: bool
    asking: bool
    admission: int
    costs: bool
    lookahead: bool
    ahead: bool
    values_from: int
    def __init__(self, number: _Optional[int] = ..., robot: _Optional[str] = ..., incarnation: _Optional[int] = ..., room: _Optional[int] = ..., revision: _Optional[int] = ..., resting: _Optional[bool] = ..., overdue: _Optional[bool] = ..., asking: _Optional[bool] = ..., admission: _Optional[int] = ..., costs: _Optional[bool] = ..., lookahead: _Optional[bool] = ..., ahead: _Optional[bool] = ..., values_from: _Optional[int] = ...) -> None: ...

class Changes(_message.Message):
    __slots__ = ("removed_tasks", "removed_robots", "robots", "tasks", "stamp", "unit", "bid_window")
    REMOVED_TASKS_FIELD_NUMBER: _ClassVar[int]
    REMOVED_ROBOTS_FIELD_NUMBER: _ClassVar[int]
    ROBOTS_FIELD_NUMBER: _ClassVar[int]
    TASKS_FIELD_NUMBER: _ClassVar[int]
    STAMP_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    BID_WINDOW_FIELD_NUMBER: _ClassVar[int]
    removed_tasks: _containers.RepeatedScalarFieldContainer[int]
    removed_robots: _containers.RepeatedScalarFieldContainer[int]
    robots: _containers.RepeatedCompositeFieldContainer[Seat]
    tasks: _containers.RepeatedCompositeFieldContainer[Posting]
    stamp: int
    unit: str
    bid_window: float
    def __init__(self, removed_tasks: _Optional[_Iterable[int]] = ..., removed_robots: _Optional[_Iterable[int]] = ..., robots: _Optional[_Iterable[_Union[Seat, _Mapping]]] = ..., tasks: _Optional[_Iterable[_Union[Posting, _Mapping]]] = ..., stamp: _Optional[int] = ..., unit: _Optional[str] = ..., bid_window: _Optional[float] = ...) -> None: ...

class NodeAddress(_message.Message):
    __slots__ = ("name", "address", "incarnation", "published", "home")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    INCARNATION_FIELD_NUMBER: _ClassVar[int]
    PUBLISHED_FIELD_NUMBER: _ClassVar[int]
    HOME_FIELD_NUMBER: _ClassVar[int]
    name: str
    address: str
    incarnation: int
    published: str
    home: str
    def __init__(self, name: _Optional[str] = ..., address: _Optional[str] = ..., incarnation: _Optional[int] = ..., published: _Optional[str] = ..., home: _Optional[str] = ...) -> None: ...

class SearchOrder(_message.Message):
    __slots__ = ("generation", "stamp", "nodes", "robots", "everyone", "level", "tiered", "delays")
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    STAMP_FIELD_NUMBER: _ClassVar[int]
    NODES_FIELD_NUMBER: _ClassVar[int]
    ROBOTS_FIELD_NUMBER: _ClassVar[int]
    EVERYONE_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    TIERED_FIELD_NUMBER: _ClassVar[int]
    DELAYS_FIELD_NUMBER: _ClassVar[int]
    generation: int
    stamp: int
    nodes: _containers.RepeatedCompositeFieldContainer[NodeAddress]
    robots: _containers.RepeatedScalarFieldContainer[int]
    everyone: bool
    level: int
    tiered: bool
    delays: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, generation: _Optional[int] = ..., stamp: _Optional[int] = ..., nodes: _Optional[_Iterable[_Union[NodeAddress, _Mapping]]] = ..., robots: _Optional[_Iterable[int]] = ..., everyone: _Optional[bool] = ..., level: _Optional[int] = ..., tiered: _Optional[bool] = ..., delays: _Optional[_Iterable[int]] = ...) -> None: ...

class Instruction(_message.Message):
    __slots__ = ("changes", "search")
    CHANGES_FIELD_NUMBER: _ClassVar[int]
    SEARCH_FIELD_NUMBER: _ClassVar[int]
    changes: Changes
    search: SearchOrder
    def __init__(self, changes: _Optional[_Union[Changes, _Mapping]] = ..., search: _Optional[_Union[SearchOrder, _Mapping]] = ...) -> None: ...

class Finding(_message.Message):
    __slots__ = ("generation", "failed", "deals", "prices", "revisions", "complete", "unripe", "paths", "levels", "undoable")
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    FAILED_FIELD_NUMBER: _ClassVar[int]
    DEALS_FIELD_NUMBER: _ClassVar[int]
    PRICES_FIELD_NUMBER: _ClassVar[int]
    REVISIONS_FIELD_NUMBER: _ClassVar[int]
    COMPLETE_FIELD_NUMBER: _ClassVar[int]
    UNRIPE_FIELD_NUMBER: _ClassVar[int]
    PATHS_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    UNDOABLE_FIELD_NUMBER: _ClassVar[int]
    generation: int
    failed: str
    deals: Deals
    prices: _containers.RepeatedScalarFieldContainer[int]
    revisions: _containers.RepeatedScalarFieldContainer[int]
    complete: int
    unripe: _containers.RepeatedScalarFieldContainer[int]
    paths: int
    levels: _containers.RepeatedScalarFieldContainer[int]
    undoable: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, generation: _Optional[int] = ..., failed: _Optional[str] = ..., deals: _Optional[_Union[Deals, _Mapping]] = ..., prices: _Optional[_Iterable[int]] = ..., revisions: _Optional[_Iterable[int]] = ..., complete: _Optional[int] = ..., unripe: _Optional[_Iterable[int]] = ..., paths: _Optional[int] = ..., levels: _Optional[_Iterable[int]] = ..., undoable: _Optional[_Iterable[int]] = ...) -> None: ...

class Lag(_message.Message):
    __slots__ = ("robot", "cause", "aside", "complete")
    class Cause(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        DISCONNECTED: _ClassVar[Lag.Cause]
        SILENT: _ClassVar[Lag.Cause]
        LOADING: _ClassVar[Lag.Cause]
        REVALUING: _ClassVar[Lag.Cause]
        VALUING: _ClassVar[Lag.Cause]
    DISCONNECTED: Lag.Cause
    SILENT: Lag.Cause
    LOADING: Lag.Cause
    REVALUING: Lag.Cause
    VALUING: Lag.Cause
    ROBOT_FIELD_NUMBER: _ClassVar[int]
    CAUSE_FIELD_NUMBER: _ClassVar[int]
    ASIDE_FIELD_NUMBER: _ClassVar[int]
    COMPLETE_FIELD_NUMBER: _ClassVar[int]
    robot: int
    cause: Lag.Cause
    aside: bool
    complete: int
    def __init__(self, robot: _Optional[int] = ..., cause: _Optional[_Union[Lag.Cause, str]] = ..., aside: _Optional[bool] = ..., complete: _Optional[int] = ...) -> None: ...

class NodeReport(_message.Message):
    __slots__ = ("node", "pages", "version", "complete", "lags", "finding", "confirmed", "traffic")
    NODE_FIELD_NUMBER: _ClassVar[int]
    PAGES_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    COMPLETE_FIELD_NUMBER: _ClassVar[int]
    LAGS_FIELD_NUMBER: _ClassVar[int]
    FINDING_FIELD_NUMBER: _ClassVar[int]
    CONFIRMED_FIELD_NUMBER: _ClassVar[int]
    TRAFFIC_FIELD_NUMBER: _ClassVar[int]
    node: NodeAddress
    pages: int
    version: int
    complete: int
    lags: _containers.RepeatedCompositeFieldContainer[Lag]
    finding: Finding
    confirmed: int
    traffic: _agent_pb2.Traffic
    def __init__(self, node: _Optional[_Union[NodeAddress, _Mapping]] = ..., pages: _Optional[int] = ..., version: _Optional[int] = ..., complete: _Optional[int] = ..., lags: _Optional[_Iterable[_Union[Lag, _Mapping]]] = ..., finding: _Optional[_Union[Finding, _Mapping]] = ..., confirmed: _Optional[int] = ..., traffic: _Optional[_Union[_agent_pb2.Traffic, _Mapping]] = ...) -> None: ...
