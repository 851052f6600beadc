"""A node of a fixed problem on the simulated network."""

from bmatch.faults.fixed.invariants import Invariants
from bmatch.faults.network import Network
from bmatch.faults.processes import HostProcess
from bmatch_node.hosting.handlers import Handlers
from bmatch_node.hosting.trace import Tracer
from bmatch_node.store import Store
from bmatch_proto.calls import Policy
from bmatch_proto.config_pb2 import NodeConfig


class NodeProcess(HostProcess):
    """A host and its store. While it is down, `host` is what it will come back as."""

    def __init__(
        self, network: Network, config: NodeConfig, policy: Policy, invariants: Invariants, tracer: Tracer | None = None
    ) -> None:
        super().__init__(network, config.name)
        self.config = config
        self.policy = policy
        self._invariants = invariants
        self._tracer = tracer
        self._store = Store(":memory:")
        self._open()
        invariants.admit(self.host)

    def start(self) -> None:
        self._advance()

    def close(self) -> None:
        self._store.close()

    def crash(self, *, wipe: bool) -> None:
        before = self.host
        if wipe:
            self._store.close()
            self._store = Store(":memory:")
        self._open()
        if not wipe:
            self._invariants.check_restored(before, self.host)
        self._invariants.admit(self.host)

    def _open(self) -> None:
        self._install(Handlers(self._store.open(self.config, self.policy, self.life + 1)))
        self.host.tracer = self._tracer

    def _settle(self) -> None:
        self._store.save(self.host)
        self._invariants.check(self.host)
