"""What a caller's key entitles it to, and when the callers' certificates end."""

import logging
import math
from collections import OrderedDict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import grpc

from bmatch_proto.fleet_terms import MAX_ROBOTS, MAX_TASK_NODES, ROBOT_PREFIX
from bmatch_proto.tls import DIGEST_SUFFIX, ROBOT_MARK, caller_is, caller_names, certified_name
from bmatch_proto.validity import Validity, as_date, ends_soon, read_certificates

Context = grpc.aio.ServicerContext[Any, Any]
T = TypeVar("T")

log = logging.getLogger("bmatch")

MAX_REMEMBERED = 2 * (MAX_ROBOTS + MAX_TASK_NODES)


@dataclass
class _Shown:
    certificate: bytes
    ends_at: float
    warned: bool = False


class Access:
    def __init__(self, operators: Collection[str] | None, known_robots: Callable[[], Iterable[str]]) -> None:
        """`known_robots` gives ids. A digest hides the prefix, so only they tell that an unmarked key is a robot's."""
        self._operators = None if operators is None else {certified_name(name) for name in operators}
        self._known_robots = known_robots
        self._digests: OrderedDict[str, str] = OrderedDict()  # A robot that leaves does not become an operator.
        self._warned: OrderedDict[str, None] = OrderedDict()
        self._shown: OrderedDict[str, _Shown] = OrderedDict()

    def refusal(self, context: Context, right: Literal["tasks", "admin"], robot: str | None = None) -> str | None:
        """Why the caller may not do this, or None. `robot` is the id of a robot that may do it for itself."""
        if robot is not None and caller_is(context, ROBOT_PREFIX + robot):
            return None
        names = caller_names(context)
        own = "" if robot is None else f"the key of {ROBOT_PREFIX + robot!r:.80} or "
        needed = "an operator's key" if self._operators is None else "a key named in `bmatch fleet up --operators`"
        not_for_robots = f"this needs {own}{needed}, and a robot's key acts only for that robot"
        if ROBOT_MARK in names:
            return not_for_robots
        if self._operators is not None:
            return f"this needs {own}{needed}" if self._operators.isdisjoint(names) else None
        node = self._robot_among(names)
        if node is None:
            return None
        if right != "tasks":
            return not_for_robots
        if node not in self._warned:
            log.warning(
                "%r has a key with no robot mark, which may still submit and cancel tasks; to tighten that, reissue "
                "it with `bmatch certs --renew`, and shut out the old key with `bmatch fleet up --operators`",
                node,
            )
        _remember(self._warned, node, None)
        return None

    def note_expiry(self, context: Context, node: str) -> None:
        """The caller must already be known to be `node`."""
        certificate = next(iter(context.auth_context().get("x509_pem_cert", ())), None)
        if certificate is None:
            return
        shown = self._shown.get(node)
        if shown is None or shown.certificate != certificate:
            parsed = read_certificates(certificate)
            shown = _Shown(certificate, Validity.of(parsed[0]).ends_at if parsed else math.inf)
        _remember(self._shown, node, shown)
        if node.startswith(ROBOT_PREFIX) and (name := certified_name(node)) != node:
            _remember(self._digests, name, node)

    def expiring(self) -> dict[str, float]:
        """When each certificate ends, in Unix time, for those that end within 30 days or have ended."""
        due = {node: shown for node, shown in self._shown.items() if ends_soon(shown.ends_at)}
        for node, shown in due.items():
            if not shown.warned:
                shown.warned = True
                log.warning(
                    "the certificate of %r expires on %s; renew it with `bmatch certs`", node, as_date(shown.ends_at)
                )
        return {node: shown.ends_at for node, shown in due.items()}

    def _robot_among(self, names: list[str]) -> str | None:
        for name in names:
            if name.startswith(ROBOT_PREFIX):
                return name
            if name.endswith(DIGEST_SUFFIX):
                nodes = (ROBOT_PREFIX + id for id in self._known_robots())
                if node := self._digests.get(name) or next((n for n in nodes if certified_name(n) == name), None):
                    _remember(self._digests, name, node)
                    return node
        return None


def _remember(table: OrderedDict[str, T], key: str, value: T) -> None:
    table[key] = value
    table.move_to_end(key)
    if len(table) > MAX_REMEMBERED:
        table.popitem(last=False)
