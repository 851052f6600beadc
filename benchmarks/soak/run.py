"""Run a fleet while its robots, task nodes, coordinator and event reader are killed at random, then audit their logs.

Prints the figures as JSON, and exits with 1 on any fault. audit.py says what the logs prove.
"""

import argparse
import asyncio
import contextlib
import json
import random
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import psutil
from audit import Log, audit, read_log
from tasks import batches

import bmatch
from bmatch.cluster.processes import loopback_addresses

LEASE_SECONDS, REASSIGN_SECONDS = 2, 3
OPEN_PER_ROBOT = 4
POLL_SECONDS = 0.1
VICTIMS = ["coordinator", "node", "reader", "robot", "robot", "robot", "robot"]


class Part:
    """A process that is killed and started again."""

    def __init__(self, kind: str, name: str, folder: Path, *arguments: object) -> None:
        self.kind, self.name = kind, name
        self._command = [sys.executable, *map(str, arguments)]
        self._output = folder / f"{name}.out"
        self.start()

    def start(self) -> None:
        with self._output.open("a") as output:
            self.process = subprocess.Popen(self._command, stdin=subprocess.PIPE, stdout=output, stderr=output)
        self.meant_to_run = True

    def kill(self) -> None:
        self.meant_to_run = False
        self.process.kill()
        self.process.communicate()


class Soak:
    def __init__(self, options: argparse.Namespace, folder: Path, address: str) -> None:
        self.options, self.folder, self.address = options, folder, address
        self.rng = random.Random(options.seed)
        self.log = Log(folder / "submitter.log")
        self.parts: list[Part] = []
        self.kills: Counter[str] = Counter()
        self.memory: list[int] = []  # The coordinator's, just after each acknowledged submit.
        self.seconds = 0.0

    def start(self) -> None:
        folder, fleet = self.folder, ("-m", "bmatch", "fleet")
        up = ["up", "--port", self.address.rpartition(":")[2], "--state", folder / "state", "--nodes", 0]
        up += ["--http", "off", "--lease", LEASE_SECONDS, "--reassign-after", REASSIGN_SECONDS]
        self.parts.append(Part("coordinator", "coordinator", folder, *fleet, *up))
        for name in (f"tasks-{n}" for n in range(self.options.nodes)):
            self.parts.append(Part("node", name, folder, *fleet, "node", "--name", name, "--coordinator", self.address))
        program = Path(__file__).with_name("reader.py")
        self.parts.append(Part("reader", "reader", folder, program, self.address, folder / "events.log"))
        program = Path(__file__).with_name("robot.py")
        for n in range(self.options.robots):
            capacity, log = 2 if n % 4 == 0 else 1, folder / f"robot-r{n}.log"
            self.parts.append(Part("robot", f"r{n}", folder, program, f"r{n}", capacity, self.address, log))

    async def run(self) -> None:
        async with bmatch.Fleet(self.address, patience=self.options.timeout) as fleet, asyncio.TaskGroup() as group:
            watch = group.create_task(self._watch())
            while len((await fleet.status())["robots"]) < self.options.robots:
                await asyncio.sleep(POLL_SECONDS)
            began = time.monotonic()
            async with asyncio.TaskGroup() as killers:
                await self._submit_all(fleet, killers)
            while (await fleet.status())["counts"]["open"]:
                await asyncio.sleep(POLL_SECONDS)
            self.seconds = time.monotonic() - began
            while not self._settled():
                await asyncio.sleep(POLL_SECONDS)
            for n in range(self.options.tasks):
                with contextlib.suppress(bmatch.InputError):  # The audit names a task that the fleet has forgotten.
                    task = await fleet.task(f"t{n}")
                    self.log.write("final", task=task.id, state=task.state, done=list(task.done))
            last = max([event.number async for event in fleet.events(follow=False)], default=0)
            self.log.write("history", last=last)
            while not any(line["number"] >= last for line in read_log(self.folder / "events.log")):
                await asyncio.sleep(POLL_SECONDS)
            watch.cancel()

    async def _submit_all(self, fleet: "bmatch.Fleet", killers: asyncio.TaskGroup) -> None:
        """Kills are tied to progress and not to the clock, so a slow machine gets as many, and still finishes."""
        options, rng, room = self.options, self.rng, 0
        kinds = (VICTIMS * options.kills)[: options.kills]
        doomed = {f"t{n}": kind for n, kind in zip(rng.sample(range(options.tasks), options.kills), kinds, strict=True)}
        for batch in batches(rng, options.tasks):
            while room <= 0:
                await asyncio.sleep(POLL_SECONDS)
                room = OPEN_PER_ROBOT * options.robots - (await fleet.status())["counts"]["open"]
            room -= len(batch)
            for task in batch:
                self.log.write("submitting", task=task["id"], **task)
            await (fleet.submit_many(batch) if len(batch) > 1 else fleet.submit(**batch[0]))
            for task in batch:
                self.log.write("submitted", task=task["id"])
                if task["id"] in doomed:
                    killers.create_task(self._kill(doomed[task["id"]], random.Random(rng.random())))
            if self.parts[0].meant_to_run:
                self.memory.append(psutil.Process(self.parts[0].process.pid).memory_info().rss)

    async def _kill(self, kind: str, rng: random.Random) -> None:
        await asyncio.sleep(rng.uniform(0, 0.5))
        while not (running := [part for part in self.parts if part.kind == kind and part.meant_to_run]):
            await asyncio.sleep(rng.uniform(0, 2))
        # An idle robot has nothing to lose, so one that is at work goes first.
        part = rng.choice([part for part in running if self._last_events(part) & {"start", "report"}] or running)
        self._check(part)
        part.kill()
        self.log.write("kill", kind=kind, name=part.name)
        self.kills[kind] += 1
        # Some stay away until their work has gone to others; the rest come back to find it waiting.
        stays_away = kind != "coordinator" and self.kills[kind] % 3 == 2
        await asyncio.sleep(rng.uniform(0, 0.5) + stays_away * (LEASE_SECONDS + REASSIGN_SECONDS))
        part.start()

    def _settled(self) -> bool:
        """Whether each robot has joined since its last kill, and has logged an answer to each of its reports."""
        killed = {line["name"]: line["at"] for line in read_log(self.folder / "submitter.log") if "name" in line}
        for part in self.parts:
            if part.kind == "robot":
                lines = read_log(self.folder / f"robot-{part.name}.log")
                joined = any(line["event"] == "joined" and line["at"] > killed.get(part.name, 0) for line in lines)
                if not joined or self._last_events(part) & {"resume", "report"}:
                    return False
        return True

    def _last_events(self, part: Part) -> set[str]:
        """The latest event of each job that a robot has logged since it last joined."""
        last = {}
        for line in read_log(self.folder / f"robot-{part.name}.log"):
            last = {} if line["event"] == "joined" else last | {line["token"]: line["event"]}
        return set(last.values())

    async def _watch(self) -> None:
        while True:
            for part in self.parts:
                self._check(part)
            await asyncio.sleep(POLL_SECONDS)

    def _check(self, part: Part) -> None:
        if part.meant_to_run and part.process.poll() is not None:
            raise ChildProcessError(f"{part.name} ended by itself, with exit code {part.process.returncode}")

    def figures(self) -> dict[str, object]:
        tenth = max(len(self.memory) // 10, 1)
        spans = {"second tenth": self.memory[tenth : 2 * tenth], "last tenth": self.memory[-tenth:]}
        memory = {name: round(statistics.median(span) / 2**20, 1) for name, span in spans.items() if span}
        return {"seconds": round(self.seconds, 1), "kills": self.kills, "coordinator MiB": memory}


async def main(options: argparse.Namespace, folder: Path) -> int:
    faults = []
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, asyncio.current_task().cancel)
    with loopback_addresses(1) as (address,):
        soak = Soak(options, folder, address)
        try:
            soak.start()
            async with asyncio.timeout(options.timeout):
                await soak.run()
        except* TimeoutError:
            faults.append(f"unfinished after {options.timeout:g} s")
        except* (ChildProcessError, bmatch.BmatchError) as errors:
            faults += map(repr, errors.exceptions)
        finally:
            for part in soak.parts:
                part.kill()
    found = audit(folder)
    faults += found.faults
    report = {"logs": str(folder), "seed": options.seed, "robots": options.robots, **soak.figures(), **found.counts}
    (folder / "report.json").write_text(json.dumps({**report, "faults": faults}, indent=2))
    print(json.dumps({**report, "fault count": len(faults), "faults": faults[:20]}, indent=2))
    return 1 if faults else 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=20)
    parser.add_argument("--tasks", type=int, default=2000)
    parser.add_argument("--nodes", type=int, default=2, help="task nodes")
    parser.add_argument("--kills", type=int, default=42, help=f"in this proportion: {', '.join(VICTIMS)}")
    parser.add_argument("--seed", type=int, default=1, help="of the tasks and the kills; timing still varies")
    parser.add_argument("--timeout", type=float, default=900, help="seconds, after which the run has failed")
    parser.add_argument("--out", type=Path, help="a new or empty folder for the logs; by default a temporary one")
    given = parser.parse_args()
    if given.robots < 3 or given.nodes < 1 or not 0 <= given.kills <= given.tasks:
        parser.error("needs 3 robots or more, a task node, and no more kills than tasks")
    out = given.out or Path(tempfile.mkdtemp(prefix="bmatch-soak-"))
    out.mkdir(parents=True, exist_ok=True)
    if any(out.iterdir()):
        parser.error(f"{out} is not empty")
    sys.exit(asyncio.run(main(given, out)))
