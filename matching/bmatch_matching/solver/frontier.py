# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: infer_types=True, annotation_typing=False
"""The order in which a shortest-path search visits its nodes."""

from bmatch_matching.solver.workspace import Workspace

FAR = (1 << 63) - 1


class Frontier(Workspace):
    """Nodes at the present `level` wait in a queue, so that ties are searched breadth first. The rest are in a heap."""

    def __init__(self, nodes: int) -> None:
        Workspace.__init__(self)
        self.distance, self.seen, self.queue = self.zeros(nodes), self.zeros(nodes), self.zeros(nodes)
        self.heap, self.keys, self.place = self.zeros(nodes), self.zeros(nodes), self.zeros(nodes)
        for node in range(nodes):
            self.distance[node] = FAR
        self.reached = 0
        self.clear()

    def clear(self) -> None:
        for k in range(self.reached):
            self.distance[self.seen[k]] = FAR
        self.reached = self.front = self.back = self.heaped = self.level = 0

    def reach(self, node: int, distance: int) -> None:
        """`distance` must be less than the node's, and no less than the level."""
        unseen = self.distance[node] == FAR
        self.distance[node] = distance
        if unseen:
            self.seen[self.reached] = node
            self.reached += 1
            if distance == self.level:
                self.queue[self.back] = node
                self.back += 1
                return
            self.place[node] = self.heaped
            self.heaped += 1
        self.rise(self.place[node], node, distance)

    def nearest(self, limit: int) -> int:
        """Take the next node, or return -1 if none is nearer than `limit`."""
        if self.front < self.back and self.level < limit:
            self.front += 1
            return self.queue[self.front - 1]
        if self.heaped == 0 or self.keys[0] >= limit:
            return -1
        heap, keys = self.heap, self.keys
        node, self.level = heap[0], keys[0]
        self.heaped -= 1
        size, hole, child = self.heaped, 0, 1
        while child < size:  # Down to a leaf and then up, which leaves the processor fewer branches to guess.
            child += keys[child + 1] < keys[child]
            heap[hole], keys[hole] = heap[child], keys[child]
            self.place[heap[hole]] = hole
            hole, child = child, 2 * child + 1
        if hole < size:
            self.rise(hole, heap[size], keys[size])
        return node

    def rise(self, hole: int, node: int, key: int) -> None:
        heap, keys = self.heap, self.keys
        while hole > 0 and keys[(hole - 1) >> 1] > key:
            parent = (hole - 1) >> 1
            heap[hole], keys[hole] = heap[parent], keys[parent]
            self.place[heap[hole]] = hole
            hole = parent
        heap[hole], keys[hole], self.place[node] = node, key, hole
