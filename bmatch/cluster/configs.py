"""The files that set up a cluster part by part: one per node, and the coordinator's roster."""

import gzip
import zlib
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

from google.protobuf import json_format

from bmatch_matching.errors import InputError
from bmatch_proto.calls import CONFIG_FORMAT, MAX_AMOUNT, STAND_IN_FORMAT
from bmatch_proto.config_pb2 import NodeConfig, Reduction, Roster

Config = TypeVar("Config", NodeConfig, Roster)

ROSTER_FILE = "roster.json"
COPIES_FORMAT = 3  # Of a roster only.
MAX_AGENT_NUMBER = 2**24
PIECE_PREFIX = "piece-"


def config_files(configs: Sequence[NodeConfig], roster: Roster) -> dict[str, str]:
    """The text of each file, by name."""
    named: dict[str, NodeConfig | Roster] = {ROSTER_FILE: roster, **{f"{each.name}.json": each for each in configs}}
    return {name: json_format.MessageToJson(config, indent=None) + "\n" for name, config in named.items()}


def in_pieces(text: str, size: int) -> dict[str, bytes]:
    """A file compressed and cut up, by name. A folder of these can be read in place of the file."""
    packed = gzip.compress(text.encode(), compresslevel=6, mtime=0)
    return {f"{PIECE_PREFIX}{at // size:05}": packed[at : at + size] for at in range(0, len(packed), size)}


def read_node(path: Path) -> NodeConfig:
    config = _read(path, NodeConfig())
    numbers = [agent.agent for agent in config.agents] + [number for peer in config.peers for number in peer.agents]
    known = set(numbers)
    if len(known) < len(numbers) or max(numbers, default=0) > MAX_AGENT_NUMBER:
        raise InputError(f"{path}: every agent needs one node, and a number up to {MAX_AGENT_NUMBER}")
    for agent in config.agents:
        others, weights = agent.neighbours[:], agent.weights[:]
        if len(others) != len(weights) or agent.capacity > len(others):
            raise InputError(f"{path}: agent {agent.agent} needs a weight per neighbour, and a neighbour per copy")
        if not known.issuperset(others) or any(a >= b for a, b in pairwise(others)):
            raise InputError(f"{path}: the neighbours of agent {agent.agent} must be known agents, in ascending order")
        if weights and not 0 < min(weights) <= max(weights) <= MAX_AMOUNT // config.grid:
            raise InputError(f"{path}: agent {agent.agent} has a weight that is not positive, or too large")
    return config


def read_roster(path: Path) -> Roster:
    roster = _read(path, Roster())
    placed, reduction = sorted(agent for node in roster.nodes for agent in node.agents), roster.reduction
    robots, tasks = len(roster.robots) + reduction.stand_in_robots, len(roster.tasks) + reduction.stand_in_tasks
    if len(placed) != robots + tasks or placed != sorted([*range(0, 2 * robots, 2), *range(1, 2 * tasks, 2)]):
        raise InputError(f"{path}: every robot and task must be on exactly one node")
    if (len(roster.robot_capacity), len(roster.task_capacity)) != (len(roster.robots), len(roster.tasks)):
        raise InputError(f"{path}: every robot and task needs a capacity; write the file again with `bmatch deploy`")
    if roster.HasField("reduction") and not _fits(reduction, len(roster.robots), len(roster.tasks)):
        raise InputError(
            f"{path}: the reduction does not fit the robots and tasks; write it again with `bmatch deploy`"
        )
    listed = (robots, tasks) if roster.format == COPIES_FORMAT else (0, 0)
    if (len(roster.robot_copies), len(roster.task_copies)) != listed:
        raise InputError(
            f"{path}: format 3, and no other, lists every agent's copies; write it again with `bmatch deploy`"
        )
    try:
        Decimal(roster.unit), Decimal(roster.rounding)
    except InvalidOperation:
        raise InputError(f"{path}: unit and rounding must be decimals") from None
    return roster


def _fits(reduction: Reduction, robots: int, tasks: int) -> bool:
    lists = reduction.bonuses.robots, reduction.robot_minimum, reduction.bonuses.tasks, reduction.task_minimum
    known = all(pair.robot < robots and pair.task < tasks for pair in reduction.forced)
    return known and [len(each) for each in lists] == [robots, robots, tasks, tasks]


def _joined(folder: Path) -> bytes:
    pieces = sorted(path for path in folder.iterdir() if path.name.startswith(PIECE_PREFIX))
    if not pieces:
        raise InputError(f"{folder}: expected a file from `bmatch deploy`, or a folder of {PIECE_PREFIX}* files")
    try:
        return gzip.decompress(b"".join(piece.read_bytes() for piece in pieces))
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{folder}: a piece is missing or damaged ({len(pieces)} found)") from None


def _read(path: Path, config: Config) -> Config:
    try:
        json_format.Parse(_joined(path) if path.is_dir() else path.read_bytes(), config)
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror}") from None
    except (json_format.ParseError, UnicodeDecodeError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{path}: not a {type(config).__name__} from `bmatch deploy`: {reason}") from None
    newest = COPIES_FORMAT if isinstance(config, Roster) else STAND_IN_FORMAT
    if not CONFIG_FORMAT <= config.format <= newest:
        raise InputError(f"{path}: it has format {config.format}, but this bmatch reads formats 1 to {newest}")
    if config.grid < 1:
        raise InputError(f"{path}: the grid must be above 0")
    return config
