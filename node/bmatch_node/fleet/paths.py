"""What the leader of a search knows of the hops, and the paths that it finds among them."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.problem.numbers import Integers
from bmatch_node.fleet.columns import FAR, UNASSIGNED, UPSET_BITS
from bmatch_proto import market_pb2 as pb


class HopTable:
    """The least cost from each giver to each taker, over the tasks of all nodes."""

    def __init__(self, places: int) -> None:
        self.least = np.full((places, places), FAR)
        self._rows: list[dict[str, Integers]] = [{} for _ in range(places)]
        self._taken_ages: dict[str, list[int]] = {}  # By node, then place.
        self._dropped_ages: dict[str, dict[int, int]] = {}

    def update(self, replies: Mapping[str, pb.SearchReply]) -> None:
        for node, reply in replies.items():
            rows, givers = np.frombuffer(reply.hops, "<i8").reshape(-1, len(self.least)), reply.givers[:]
            for giver, row in zip(givers, rows, strict=True):
                known = self._rows[giver]
                known[node] = row.copy()  # Or one row would keep a whole reply alive.
                self.least[giver] = row if len(known) == 1 else np.minimum.reduce(list(known.values()))
            if reply.taken_ages:
                self._taken_ages[node] = reply.taken_ages[:]
            self._dropped_ages.setdefault(node, {}).update(zip(givers, reply.dropped_ages[:], strict=False))

    def node_of(self, giver: int, taker: int) -> str:
        """Among equals, the node that would take up the oldest task, or drop the youngest."""
        costs = {node: row.item(taker) for node, row in self._rows[giver].items() if row.item(taker) < FAR}
        if giver == UNASSIGNED:
            return min(costs, key=lambda node: (costs[node], self._taken_ages[node][taker]))
        if taker == UNASSIGNED:
            return min(costs, key=lambda node: (costs[node] >> UPSET_BITS, -self._dropped_ages[node][giver]))
        return min(costs, key=costs.__getitem__)

    def age_taken_by(self, place: int) -> int:
        return self._taken_ages[self.node_of(UNASSIGNED, place)][place]

    def age_dropped_by(self, place: int) -> int:
        return self._dropped_ages[self.node_of(place, UNASSIGNED)][place]


def shortest_path(losses: Integers, prices: Integers, sign: int, root: int, exits: Integers) -> list[int]:
    """Dijkstra's, from the root to the nearest way out, which lies `exits` beyond each place. It moves the `prices`.

    With a `sign` of 1 the root gives a task away, and prices rise. With -1 it takes one, and they fall; a way out is
    then a robot whose price reaches 0, the root itself included. On a tie the path that was found first stands.
    """
    signed = sign * prices << UPSET_BITS
    labels, waiting, via = np.full(len(prices), FAR), np.full(len(prices), FAR), np.zeros_like(prices)
    labels[root] = 0
    place, end, nearest = root, root, exits.item(root)
    while labels.item(place) < nearest:
        reach = losses[place] + signed
        reach += labels.item(place) - signed.item(place)
        better = np.flatnonzero(reach < labels)
        labels[better] = waiting[better] = reach[better]
        via[better] = place
        ways_out = labels + exits
        if ways_out.item(best := int(ways_out.argmin())) < nearest:
            end, nearest = best, ways_out.item(best)
        place = int(waiting.argmin())
        if waiting.item(place) == FAR:
            break
        waiting[place] = FAR
    prices += sign * np.maximum((nearest >> UPSET_BITS) - (labels >> UPSET_BITS), 0)
    path = [end]
    while path[-1] != root:
        path.append(via.item(path[-1]))
    return path[::-1]


def rising_path(free: NDArray[np.bool_], starts: Mapping[int, Any], ends: Mapping[int, Any]) -> list[int]:
    """A path of `free` hops, not through place 0, to an end whose rank is above its start's. Empty if there is none."""
    unseen, highest = np.ones(len(free), bool), max(ends.values())
    unseen[UNASSIGNED] = False
    # What a lower start has reached in vain is of no use to a higher one.
    for start in sorted((place for place in starts if starts[place] < highest), key=starts.__getitem__):
        if not unseen[start]:
            continue
        unseen[start], via, queue = False, {start: start}, deque([start])
        while queue:
            reached = np.flatnonzero(free[place := queue.popleft()] & unseen).tolist()
            unseen[reached] = False
            via |= dict.fromkeys(reached, place)
            queue += reached
        if found := [place for place in via if place in ends and ends[place] > starts[start]]:
            path = [max(found, key=ends.__getitem__)]
            while path[-1] != start:
                path.append(via[path[-1]])
            return path[::-1]
    return []
