"""The `proposals` policy: one agent's part in the paper's B-Matching Proposals, with ε = 1."""

from bmatch_node.agents.agent import Agent


class ProposingAgent(Agent):
    def choose(self, draw: int) -> int | None:
        """Whom to ask for a quote on this turn; None if the turn is skipped."""
        if not len(self.neighbours):
            return None
        receiver: int = self.neighbours.item(draw % len(self.neighbours))
        return receiver if self._may_propose(receiver) else None

    def on_quote(self, receiver: int, aspiration: int) -> None:
        weight = self.weight_with(receiver)
        if weight is None or not self._may_propose(receiver):
            return
        if self.quote() + aspiration < weight:
            self._propose(receiver, weight, keep=weight - aspiration, margin=0)
        elif self.is_needy():
            lowest = next(copy for copy, level in enumerate(self.free) if level > 0)
            self.free[lowest] -= 1
            self.changed = True

    def _may_propose(self, receiver: int) -> bool:
        return not self.pending and receiver not in self.contracts
