"""Who has broken which rule of the protocol, since the last certificate.

A finding is something that no lost message, pause or crash explains. It stops nothing by itself: the run goes on, since
the agent may be replaced, and the certificate has its own checks.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from bmatch_proto import agent_pb2 as pb

MAX_FINDINGS = 20
MAX_DETAIL = 400


class Finding(NamedTuple):
    node: str
    agents: tuple[int, ...]
    """The one at fault; or two, if it is either; or none, if only the node is known."""
    rule: int
    detail: str


class Findings:
    def __init__(self, members: Mapping[str, frozenset[int]]) -> None:
        self._members = members
        self.home = {agent: node for node, agents in members.items() for agent in agents}
        self._found: dict[tuple[object, int], Finding] = {}
        self._news: list[Finding] = []

    def __bool__(self) -> bool:
        return bool(self._found)

    def all(self) -> list[Finding]:
        return list(self._found.values())

    def nodes(self) -> set[str]:
        found = self._found.values()
        return {each.node for each in found} | {self.home[agent] for each in found for agent in each.agents}

    def blame(self, agents: Iterable[int], rule: pb.Rule, detail: str) -> None:
        named = tuple(sorted(set(agents)))
        self._add(Finding(self.home[named[0]], named, rule, detail))

    def blame_node(self, node: str, rule: pb.Rule, detail: str) -> None:
        agents = self._members[node]
        self._add(Finding(node, tuple(agents) if len(agents) == 1 else (), rule, detail))

    def hear(self, witness: str, complaint: pb.Complaint) -> None:
        """One node's word against another, and marked as such."""
        agents, detail = complaint.agents[:], f"{complaint.detail[:MAX_DETAIL]} (reported by {witness})"
        known = complaint.node in self._members and len(agents) <= 2 and all(each in self.home for each in agents)
        if not known or not complaint.rule:
            self.blame_node(witness, pb.RULE_WELL_FORMED, "its report has a complaint about nobody, or of no rule")
        elif agents:
            self.blame(agents, complaint.rule, detail)
        else:
            self.blame_node(complaint.node, complaint.rule, detail)

    def take_news(self) -> list[Finding]:
        """Each finding comes once, however often the rule is broken."""
        news, self._news = self._news, []
        return news

    def clear(self) -> None:
        self._found.clear()

    def _add(self, finding: Finding) -> None:
        key = finding.agents or finding.node, finding.rule
        if key not in self._found and len(self._found) < MAX_FINDINGS:
            self._found[key] = finding
            self._news = [*self._news, finding][-MAX_FINDINGS:]
