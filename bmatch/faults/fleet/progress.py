"""After healing, a fleet must work, even while robots go on revaluing without pause."""

from collections.abc import Sequence

from bmatch.faults.failures import Violation
from bmatch.faults.fleet.coordinator import FleetCoordinator
from bmatch.faults.fleet.members import PROBE, Client, Joiner, SimulatedRobot
from bmatch.faults.network import SECOND, Action, Network

MAX_RECOVERY = 120 * SECOND
URGENT = 1000  # Above any priority that a task of the script is promoted to.


class ProgressCheck:
    """Each robot with room must start a task that is only for it, and `plan()` must answer."""

    def __init__(
        self,
        network: Network,
        coordinator: FleetCoordinator,
        client: Client,
        home: Joiner,
        robots: Sequence[SimulatedRobot],
        then: Action,
    ) -> None:
        self._network, self._coordinator, self._client, self._home = network, coordinator, client, home
        self._robots, self._then = robots, then
        self._healed_at = network.now
        self._probed: dict[SimulatedRobot, int] | None = None  # With the life of each.

    def demand(self) -> None:
        network = self._network
        calm_at = max(self._healed_at, network.calm_at)
        self._home.join()  # Tasks need a node to live on.
        if self._probed is None and network.now > calm_at and self._has_everybody():
            self._probe()
        elif self._probed is not None and not self._idle() and not self._client.unanswered:
            self._then()
            return
        if network.now > calm_at + MAX_RECOVERY:
            idle, planner = self._idle(), self._coordinator.planner
            lack = f"{idle[0]} starts nothing" if idle else "a call is not answered"
            raise Violation(f"the fleet is stuck after healing: {lack}; set aside: {planner and planner.set_aside()}")
        network.after(SECOND // 2, self.demand)

    def _has_everybody(self) -> bool:
        return self._client.up and all(each.up and each.robot for each in self._robots if each.present)

    def _probe(self) -> None:
        self._probed = {each: each.life for each in self._robots if each.present}
        for each in self._probed:
            each.is_healed = True  # From now on it commits at once.
            each.order(each.turn_back, each.robot, True)
            task = {"id": PROBE + each.id, "capacity": 1, "priority": URGENT, "robots": [each.id]}
            self._client.order(self._client.submit, [task])
            each.order(each.take_job, each.robot)
        self._client.order(self._client.plan)

    def _idle(self) -> list[str]:
        """The robots that could start a job, and have not. Room is judged by the robot's word and the ledger."""
        ledger = self._coordinator.promises.ledger
        return [
            each.id
            for each, life in (self._probed or {}).items()
            if each.life == life and not (each.drained or each.leaving.is_set() or each.id in ledger.drained)
            if each.asking
            and each.capacity > sum(job.incarnation == each.incarnation for job in ledger.running.values())
            if not ((task := ledger.task(PROBE + each.id)) and task.jobs)
        ]
