"""Checks on the ids, indices, capacities and minimums of one side of a problem."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from itertools import islice
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bmatch_matching.errors import InputError
from bmatch_matching.problem.masks import masked_cells
from bmatch_matching.problem.numbers import Integers
from bmatch_matching.problem.sizes import MAX_AGENTS, length

Capacity: TypeAlias = int | Sequence[int] | NDArray[Any] | Mapping[str, int]


class NumberedIds:
    """The default ids, such as r1, r2 and r3, before anybody has asked for them."""

    def __init__(self, letter: str, count: int) -> None:
        self._letter, self._count = letter, count

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: int) -> str:
        return f"{self._letter}{index + 1}"

    def __iter__(self) -> Iterator[str]:
        return iter([f"{self._letter}{number}" for number in range(1, self._count + 1)])


AgentIds: TypeAlias = tuple[str, ...] | NumberedIds


def checked_id(side: str, name: object) -> str:
    if isinstance(name, bool) or not isinstance(name, str | int | np.integer) or name == "":
        raise InputError(f"a {side} id must be a non-empty string, not {name!r:.40}")
    text = str(name)
    try:
        text.encode()  # A lone surrogate would fail only when the result is written, after all the work.
    except UnicodeEncodeError:
        raise InputError(f"the {side} id {text!r:.40} is not valid Unicode") from None
    return text


def checked_ids(side: str, names: Iterable[str]) -> tuple[str, ...]:
    counted = names if isinstance(names, Sized) else tuple(islice(names, MAX_AGENTS + 1))
    if length(counted) > MAX_AGENTS:
        raise InputError(f"there are more than {MAX_AGENTS:,} {side}s, which is the limit")
    ids = tuple(counted)
    if set(map(type, ids)) != {str} or "" in ids or not "".join(ids).isascii():
        ids = tuple(checked_id(side, name) for name in ids)
    if len(set(ids)) < len(ids):
        raise InputError(f"{side} {Counter(ids).most_common(1)[0][0]!r} is listed twice")
    return ids


def to_indices(side: str, names: list[str], known: Iterable[str] | None) -> tuple[tuple[str, ...], list[int]]:
    if set(map(type, names)) != {str}:
        names = [checked_id(side, name) for name in names]
    ids = checked_ids(side, dict.fromkeys(names) if known is None else known)
    index = {name: position for position, name in enumerate(ids)}
    try:
        return ids, [index[name] for name in names]
    except KeyError as error:
        raise InputError(f"pair {names.index(error.args[0]) + 1}: unknown {side} {error.args[0]!r}") from None


def checked_indices(side: str, indices: ArrayLike, agents: int, pairs: int) -> Integers:
    array = np.asarray(indices[: pairs + 1] if isinstance(indices, range) else indices)
    if array.shape != (pairs,) or (pairs and array.dtype.kind not in "iu"):
        raise InputError(f"expected one whole {side} index for each of the {pairs} weights")
    if (hidden := masked_cells(indices)) is not None:
        raise InputError(f"pair {hidden.argmax() + 1}: the {side} index is masked")
    if pairs and (array.min() < 0 or array.max() >= agents):
        k = int(((array < 0) | (array >= agents)).argmax())
        raise InputError(f"pair {k + 1}: there is no {side} with index {array[k]}")
    return array.astype(np.int64, copy=False)


def checked_loads(
    side: str, ids: AgentIds, capacity: Capacity, what: Literal["capacity", "minimum"] = "capacity"
) -> Integers:
    given: Any = capacity
    if type(capacity) is int and 0 <= capacity < 2**63:
        return np.array(capacity, np.int64).repeat(len(ids))
    signed = type(capacity) is np.ndarray and capacity.dtype.kind == "i" and capacity.shape == (len(ids),)
    if signed and given.size and given.item(given.argmin()) >= 0:
        return np.array(capacity, np.int64)
    whole = type(capacity) is list and len(capacity) == len(ids) and set(map(type, capacity)) == {int}
    if whole and 0 <= min(given) <= max(given) < 2**63:
        return np.array(capacity, np.int64)
    plural, default = ("capacities", 1) if what == "capacity" else ("minimums", 0)
    if hasattr(given, "to_dict") and hasattr(given, "index"):  # A pandas series goes by label, if it has labels.
        by_label = dict(zip(map(str, given.index), given.tolist(), strict=True))
        if len(by_label) < len(given):
            raise InputError(f"the {side} {plural} repeat a label")
        unlabelled = list(given.index) == list(range(len(ids))) and by_label.keys() != set(ids)
        capacity = given.tolist() if unlabelled else by_label
    if isinstance(capacity, np.ndarray):
        if capacity.ndim > 1:
            raise InputError(f"the {side} {plural} must be one number for each {side}, not of shape {capacity.shape}")
        # Of a wrong length, only that length is needed, and the array may be a vast broadcast.
        capacity = range(len(capacity)) if capacity.ndim and len(capacity) != len(ids) else capacity.tolist()
    if isinstance(capacity, Mapping):
        named = {checked_id(side, name): limit for name, limit in capacity.items()}
        if unknown := named.keys() - set(ids):
            raise InputError(f"a {what} is given for unknown {side} {min(unknown)!r}")
        capacity = [named.get(name, default) for name in ids]
    if isinstance(capacity, str) or not isinstance(capacity, Sequence):
        return np.full(len(ids), _load(f"the {what} of every {side}", capacity), np.int64)
    if length(capacity) != len(ids):
        raise InputError(f"there are {len(ids)} {side}s but {length(capacity)} {side} {plural}")
    loads = [_load(f"the {what} of {side} {name!r}", n) for name, n in zip(ids, capacity, strict=True)]
    return np.array(loads, np.int64)


def _load(owner: str, limit: object) -> int:
    if isinstance(limit, float | np.floating) and limit.is_integer():
        limit = int(limit)
    if isinstance(limit, bool) or not isinstance(limit, int | np.integer):
        raise InputError(f"{owner} must be a whole number, not {limit!r:.40}")
    if abs(int(limit)) >= 2**63:
        raise InputError(f"{owner} does not fit in 64 bits")
    if limit < 0:
        raise InputError(f"{owner} must not be negative, but is {limit}")
    return int(limit)
