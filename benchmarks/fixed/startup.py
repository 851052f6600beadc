"""How quickly a node of one agent serves, how small it stays, and what a fresh install is like."""

import asyncio
import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

import bmatch
from benchmarks.fixed import install
from benchmarks.fixed.install import EXAMPLE
from benchmarks.measure import medians, peak_mib, print_table, python
from bmatch.cluster.configs import config_files
from bmatch.cluster.placement import place
from bmatch.cluster.processes import loopback_addresses
from bmatch_matching.reductions.market import Market
from bmatch_proto.transport import open_channel

PATIENCE_SECONDS = 60


async def _until_serving(address: str) -> None:
    async with asyncio.timeout(PATIENCE_SECONDS):
        while True:
            async with open_channel(address) as channel:  # A new one does not back off.
                with contextlib.suppress(grpc.RpcError):
                    await health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
                    return
            await asyncio.sleep(0.02)


async def _nodes() -> tuple[float, float]:
    """The example's 15 nodes start one by one, each with a state file, and then reach the core."""
    problem, figures = bmatch.load(EXAMPLE), []
    with contextlib.ExitStack() as stack:
        folder, addresses = (
            Path(stack.enter_context(tempfile.TemporaryDirectory())),
            stack.enter_context(loopback_addresses(15)),
        )
        configs, roster = place(problem, Market.of(problem), addresses)
        for name, text in config_files(configs, roster).items():
            (folder / name).write_text(text)
        for node in roster.nodes:
            options = ["--config", folder / f"{node.name}.json", "--listen", node.address, "--state", folder]
            began = time.perf_counter()
            command = [sys.executable, "-m", "bmatch", "node", *options]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            await _until_serving(node.address)
            figures.append((time.perf_counter() - began, process.pid))
        python("-m", "bmatch", "coordinator", "--roster", folder / "roster.json", "--once", "--http", "off")
        return medians(figures)[0], max(peak_mib(pid) for _, pid in figures)


def report() -> None:
    seconds, mib = asyncio.run(_nodes())
    rows = [
        ("`bmatch node` with one agent: until it serves", f"{seconds:.2f} s"),
        ("Its peak memory, after a run", f"{mib * 2**20 / 1e6:.0f} MB"),
        *install.rows(),
    ]
    print_table("Start-up | Figure", rows)
