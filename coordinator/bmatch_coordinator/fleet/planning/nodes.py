"""The task nodes that have dialled in: which of them hold tasks, and which robots they cannot count on.

A robot takes part only if it attends every node that holds tasks. So a new node stands by until the robots have reached
it, and one that many cannot reach, or that its peers cannot, stands down. One that falls silent holds up every
search, so it is given up long before its lease ends, if another can take its tasks. Time is an argument, in seconds.
"""

from bmatch_coordinator.fleet.planning.placement import NodeLink, Placement
from bmatch_coordinator.fleet.work.dispatcher import Dispatcher
from bmatch_matching.errors import FleetError
from bmatch_proto import market_pb2 as pb

REST_LEASES = 4
MIN_TIMEOUT_SECONDS = 1.0


class TaskNodes:
    def __init__(self, dispatcher: Dispatcher, placement: Placement, bid_window: float) -> None:
        self.timeout = min(dispatcher.members.lease, max(bid_window, MIN_TIMEOUT_SECONDS))  # With a silent node.
        self.links: dict[str, NodeLink] = {}
        self.dismissed: list[NodeLink] = []  # Their streams are to be closed.
        self._dispatcher = dispatcher
        self._placement = placement
        self._shunned_since: dict[NodeLink, float] = {}

    @property
    def active(self) -> list[NodeLink]:
        return [link for link in self.links.values() if link.active]

    def attach(self, node: pb.NodeAddress, now: float) -> NodeLink:
        member = self._dispatcher.members.all.get(node.name)
        if member is None or member.robot is not None or not member.alive or member.incarnation != node.incarnation:
            raise FleetError(f"{node.name!r:.80} is not a task node of this fleet, or not yet")
        if node.name in self.links:
            self.detach(self.links[node.name])
        address = pb.NodeAddress(name=member.node, address=member.address, incarnation=member.incarnation)
        address.published, address.home = member.published, member.home
        link = self.links[node.name] = NodeLink(address, member.admission, heard=now)
        self._placement.introduce(link)
        self._dispatcher.announce([each.node for each in self.links.values()])
        return link

    def detach(self, link: NodeLink) -> None:
        if self.links.get(link.node.name) is link:
            del self.links[link.node.name]
            self.dismissed.append(link)
            self._stand_down(link)
            self._dispatcher.announce([each.node for each in self.links.values()])

    def lags(self) -> dict[int, tuple[pb.Lag, str]]:
        """By robot number, the gravest that an active node reports, and that node."""
        found = [(lag, link.node.name) for link in self.active for lag in link.report.lags]
        found.sort(key=lambda each: (each[0].cause != pb.Lag.VALUING, each[0].aside, -each[0].cause))
        return {lag.robot: (lag, node) for lag, node in found}

    def recallable(self, stamp: int) -> set[int]:
        """The robots that are set aside only for being slow to revalue, and have answered the changes up to `stamp`."""
        lags = [lag for link in self.active for lag in link.report.lags if lag.cause != pb.Lag.VALUING]
        return {lag.robot for lag in lags} - {lag.robot for lag in lags if lag.complete < stamp}

    def review(self, now: float) -> None:
        members = self._dispatcher.members
        for link in list(self.links.values()):
            member = members.all.get(link.node.name)
            if member is None or not member.alive or member.admission != link.admission:
                self.detach(link)
        if len(self.links) > 1:
            self._give_up_on_the_silent(now)
        if len(self.links) > 1:
            self._compare(now)
        if self.links and not self.active:
            self._stand_up(min(self.links.values(), key=lambda link: link.resting_until))

    def _give_up_on_the_silent(self, now: float) -> None:
        members = self._dispatcher.members
        silences = {link: now - max(link.heard, members.all[name].heard) for name, link in self.links.items()}
        if min(silences.values()) < self.timeout / 2:  # If all are silent, the fault is likely to be on this side.
            for link in [link for link, silence in silences.items() if silence > self.timeout]:
                members.give_up_on(members.all[link.node.name])
                self.detach(link)

    def _compare(self, now: float) -> None:
        lease = self._dispatcher.members.lease
        away = {
            link: {lag.robot for lag in link.report.lags if lag.cause == pb.Lag.DISCONNECTED}
            for link in self.links.values()
            if link.report.pages
        }
        everywhere = set.intersection(*away.values()) if away else set()
        reachable = sum(seat.room > 0 for seat in self._placement.robots.values()) - len(everywhere)
        for link, missing in away.items():
            shunned = 0 < reachable <= 2 * len(missing - everywhere)
            since = self._shunned_since.pop(link, now)
            if shunned:
                self._shunned_since[link] = since
            if not link.active:
                if not shunned and now >= link.resting_until and all(lag.aside for lag in link.report.lags):
                    self._stand_up(link)
            elif len(self.active) > 1 and now > min(since, link.failing_since or now) + lease:
                self._stand_down(link)
                link.resting_until = now + REST_LEASES * lease

    def _stand_up(self, link: NodeLink) -> None:
        link.active = True
        self._placement.reconsider()

    def _stand_down(self, link: NodeLink) -> None:
        link.active, link.failing_since = False, None
        self._shunned_since.pop(link, None)
        self._placement.evacuate(link)
