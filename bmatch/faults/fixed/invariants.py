"""What must hold of the agents after every event, checked from outside with all of them in view.

The two ends of a contract may differ for a while, but only with the cure already in hand: the other end still waits for
the answer, or owes a Break, or has lost its state and the holder has yet to hear of it. Anything else is reported at
the event that caused it, long before the coordinator could repair it and so hide it.
"""

from collections import defaultdict

from bmatch.faults.failures import Violation
from bmatch_node.agents.agent import Agent, Break, ContractId
from bmatch_node.hosting.host import Host


class Invariants:
    def __init__(self) -> None:
        self._homes: dict[int, Host] = {}
        self._checked: dict[str, tuple[int, list[int]]] = {}  # By node: its version, and its peers' incarnations.
        self._partners: defaultdict[int, set[int]] = defaultdict(set)  # Pairs of which either end holds a contract.
        self._held: dict[int, set[ContractId]] = {}
        self._ended: set[tuple[int, int, ContractId]] = set()  # With the holder and its incarnation.

    def admit(self, host: Host) -> None:
        """Supervisor `host`, in place of any earlier one that served its agents."""
        self._homes.update(dict.fromkeys(host.agents, host))
        self._checked.pop(host.name, None)
        self.check(host)

    def check(self, host: Host) -> None:
        """Check whatever has changed at `host`."""
        known = [link.incarnation for link in host.links.values()]
        version, known_before = self._checked.get(host.name, (0, None))
        if (version, known_before) == (host.version, known):
            return
        self._checked[host.name] = host.version, known
        changed = host.agents if known != known_before else (host.versions > version).nonzero()[0].tolist()
        for number in changed:
            agent = host.agents[number]
            _check_copies(agent)
            self._check_history(agent)
            for partner in sorted(self._partners[number].union(agent.contracts)):
                if self._check_end(number, partner) | self._check_end(partner, number):
                    self._partners[number].add(partner)
                    self._partners[partner].add(number)
                else:
                    self._partners[number].discard(partner)
                    self._partners[partner].discard(number)

    def check_restored(self, before: Host, after: Host) -> None:
        """A crash comes between events, when all that has been said must have been stored."""
        for number, was in before.agents.items():
            now = after.agents[number]
            kept = (now.incarnation, now.contracts, now.marks) == (was.incarnation, was.contracts, was.marks)
            # A node that never had anything to store may start afresh.
            if (was.counter or was.marks) and not (kept and now.counter >= was.counter and now.outbox >= was.outbox):
                raise Violation(f"{_name(number)} came back from its store without all that it had agreed")

    def check_at_rest(self) -> None:
        """With the network healed and silent, there is no excuse left."""
        for number, host in self._homes.items():
            agent = host.agents[number]
            if agent.pending or agent.outbox:
                raise Violation(f"{_name(number)} is left with a proposal or a Break that nobody is sending")
            for partner, contract in agent.contracts.items():
                theirs = self._homes[partner].agents[partner].contracts.get(number)
                if theirs is None or theirs.id != contract.id:
                    raise Violation(f"after healing, {_name(number)} holds a one-sided contract with {_name(partner)}")

    def _check_history(self, agent: Agent) -> None:
        held = {contract.id for contract in agent.contracts.values()}
        before = self._held.get(agent.number, set())
        if any((agent.number, agent.incarnation, contract) in self._ended for contract in held - before):
            raise Violation(f"{_name(agent.number)} holds a contract that it had dropped")
        self._ended.update((agent.number, agent.incarnation, contract) for contract in before - held)
        self._held[agent.number] = held

    def _check_end(self, number: int, partner: int) -> bool:
        """Whether `number` holds a contract with `partner`."""
        host = self._homes[number]
        contract = host.agents[number].contracts.get(partner)
        if contract is None:
            return False
        other = self._homes[partner].agents[partner]
        if partner in host.home and host.home[partner].incarnation < other.incarnation:
            return True
        for theirs in (other.contracts.get(number), other.pending.get(number)):
            if theirs is not None and theirs.id == contract.id:
                if contract.share + theirs.share != contract.weight:
                    raise Violation(f"the shares of {_name(number)} and {_name(partner)} do not add up to their weight")
                return True
        if Break(partner, number, contract.id) not in other.outbox:
            raise Violation(f"{_name(number)} holds a one-sided contract with {_name(partner)}, and no Break is owed")
        return True


def _check_copies(agent: Agent) -> None:
    name, matched = _name(agent.number), len(agent.contracts)
    if matched > agent.capacity:
        raise Violation(f"{name} is over capacity: {matched} contracts for {agent.capacity} copies")
    if matched + len(agent.free) != agent.capacity:
        raise Violation(f"{name} has {matched} matched and {len(agent.free)} free copies, not {agent.capacity} in all")
    if min(agent.free, default=0) < 0:
        raise Violation(f"{name} has a negative aspiration")
    for partner, contract in agent.contracts.items():
        if contract.weight != agent.weight_with(partner) or not 0 <= contract.share <= contract.weight:
            raise Violation(f"the contract of {name} with {_name(partner)} does not fit their weight")


def _name(number: int) -> str:
    return f"agent {number}"  # As in the messages of a trace.
