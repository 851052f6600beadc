"""The `auction` policy: one agent's part in a forward and reverse auction with ε-scaling.

All free copies of an agent aspire to one level, which is never above a matched copy's share. Losing
a contract leaves the quote where it was, so a quote falls only when its own agent bids. While one
side bids, the other's quotes can therefore only rise, and an old quote is a safe lower bound.
"""

import numpy as np

from bmatch_node.agents.agent import Agent, Contract, Integers

_FEW = 6  # Up to this many, repeated argmax beats a partition.


class Bidder(Agent):
    def wants_to_bid(self, epsilon: int) -> bool:
        return not self.pending and (self.slack > epsilon or self.needy)

    def bid(self, quotes: Integers, epsilon: int) -> None:
        """Value every non-partner at `quotes`, which are by agent number, and propose to the best."""
        best = self._best(quotes)
        while self.contracts and len(best) > len(self.free):
            worst = self._lowest_partner()
            if best[-1][0] <= self.contracts[worst].share + epsilon:
                break
            self.drop(worst)
            best = self._best(quotes)

        runner_up = best.pop()[0] if len(best) > len(self.free) else 0
        targets = [(self.neighbours.item(slot), self.weights.item(slot)) for _, slot in best]
        if self.outbox and {message.receiver for message in self.outbox}.intersection(peer for peer, _ in targets):
            return  # It would refuse a partner. The acknowledgement prompts the next bid.
        # Only what it takes to raise each quote by ε is given up. A clear best is then won with no slack at all.
        keep = max(min(runner_up, best[-1][0] - epsilon), 0) if best else 0
        if self.free and self.free[0] != keep:
            self.free = [keep] * len(self.free)
            self.changed = True
        self.slack = max(runner_up - self.quote(), 0)
        for peer, weight in targets:
            self._propose(peer, weight, keep, margin=epsilon if keep else 1)

    def _best(self, quotes: Integers) -> list[tuple[int, int]]:
        """(gain, slot) for the highest positive gains, best first: one more than there are free copies."""
        gains = self.open_weights - quotes.take(self.neighbours)
        size = len(gains)
        count = min(len(self.free) + 1, size)
        if not count:
            return []
        # Equal gains are tried from a different place by each bidder, or all would crowd one receiver.
        start = (self.number * 2654435761 + self.counter * 40503) // 2 % size
        gains = np.concatenate((gains[start:], gains[:start]))
        if count > _FEW:
            slots = gains.argpartition(size - count)[size - count :]
            found = sorted(zip(gains[slots].tolist(), ((slots + start) % size).tolist(), strict=True), reverse=True)
            return [entry for entry in found if entry[0] > 0]
        best = []
        for _ in range(count):
            slot = int(gains.argmax())
            gain = gains.item(slot)
            if gain <= 0:
                break
            best.append((gain, (slot + start) % size))
            gains[slot] = 0
        return best

    def _aspiration_when_freed(self, contract: Contract) -> int:
        return self.quote()
