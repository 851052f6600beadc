"""A node's state file: what its agents have promised, so that it can come back as the same incarnation."""

import sqlite3
from pathlib import Path

import msgspec

from bmatch_node.agents.agent import Agent, Break, Contract, ContractId
from bmatch_node.hosting.host import Host
from bmatch_proto.calls import Policy
from bmatch_proto.config_pb2 import NodeConfig
from bmatch_runtime.database import StorageError, open_database

_FORMAT_1 = """
CREATE TABLE node (only INTEGER PRIMARY KEY CHECK (only = 1), record BLOB NOT NULL);
CREATE TABLE agents (number INTEGER PRIMARY KEY, record BLOB NOT NULL)
"""


class _NodeRecord(msgspec.Struct):
    incarnation: int
    version: int
    peers: dict[str, int]  # The incarnations with which the contracts were made.


class _AgentRecord(msgspec.Struct):
    counter: int
    free: list[int]
    contracts: dict[int, Contract]
    pending: dict[int, Contract]
    outbox: list[Break]
    marks: list[ContractId]


_encode = msgspec.json.Encoder().encode


def state_file(folder: Path, config: NodeConfig, policy: Policy) -> Path:
    """Another problem or policy gets another file, so a folder can be reused and nothing in it is overwritten."""
    return folder / f"{config.name}.{config.market}.{policy}.sqlite"


class Store:
    def __init__(self, path: Path | str) -> None:
        self._path = path
        self._database = open_database(path, _FORMAT_1)

    def open(self, config: NodeConfig, policy: Policy, incarnation: int) -> Host:
        """The host as it was last saved or, if it never was, a new one with `incarnation`."""
        try:
            row = self._database.execute("SELECT record FROM node").fetchone()
            saved = msgspec.json.decode(row[0], type=_NodeRecord) if row else _NodeRecord(incarnation, 0, {})
            host = Host(config, policy, saved.incarnation)
            host.version += saved.version
            for name, known in saved.peers.items():
                host.links[name].incarnation = known
            for number, record in self._database.execute("SELECT number, record FROM agents"):
                _restore(host.agents[number], msgspec.json.decode(record, type=_AgentRecord))
                host.settle(host.agents[number])
        except (sqlite3.Error, msgspec.DecodeError, LookupError) as error:
            raise StorageError(
                f"{self._path}: the state file is damaged ({error}); move it away to start empty"
            ) from None
        self.save(host)
        return host

    def save(self, host: Host) -> None:
        changed = host.take_changed()
        if not changed:
            return
        node = _NodeRecord(
            host.incarnation, host.version, {name: link.incarnation for name, link in host.links.items()}
        )
        try:
            with self._database as database:
                database.execute("REPLACE INTO node VALUES (1, ?)", [_encode(node)])
                database.executemany("REPLACE INTO agents VALUES (?, ?)", map(_row, changed))
        except sqlite3.Error as error:
            raise StorageError(f"{self._path}: cannot write the state file: {error}") from None

    def close(self) -> None:
        self._database.close()


def _row(agent: Agent) -> tuple[int, bytes]:
    marks = list(agent.marks.values())
    record = _AgentRecord(agent.counter, agent.free, agent.contracts, agent.pending, sorted(agent.outbox), marks)
    return agent.number, _encode(record)


def _restore(agent: Agent, record: _AgentRecord) -> None:
    agent.counter, agent.free, agent.contracts, agent.pending = (
        record.counter,
        record.free,
        record.contracts,
        record.pending,
    )
    agent.marks = {mark.proposer: mark for mark in record.marks}
    agent.open_weights[agent.neighbours.searchsorted(list(agent.contracts))] = 0
    agent.outbox = set(record.outbox)
    agent.mail.extend(record.outbox)
    for peer, offered in list(agent.pending.items()):  # Its answer died with the process.
        agent.on_answer(peer, offered.id, None)
    agent.changed = True
