"""The commands that run one part of a cluster: `node` and `coordinator`."""

import asyncio
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

import bmatch
from bmatch.cli import options
from bmatch.cli.exits import UNFINISHED
from bmatch.cli.interrupts import stop_on_signals
from bmatch.cli.options import Policy
from bmatch.cli.terminal import emit

T = TypeVar("T")

PolicyOption = Annotated[Policy, typer.Option(envvar="BMATCH_POLICY", help="The same for every part of a cluster.")]


def register(app: typer.Typer) -> None:
    for command in (node, coordinator):
        app.command()(command)


def until_signalled(main: Callable[[asyncio.Event], Coroutine[Any, Any, T]]) -> T:
    """Run `main` with an event that Ctrl-C and SIGTERM set."""
    from bmatch_proto import loop

    async def guarded() -> T:
        stop, running = asyncio.Event(), asyncio.get_running_loop()
        with stop_on_signals(lambda: running.call_soon_threadsafe(stop.set)):
            return await main(stop)

    return loop.run(guarded())


def node(
    config: Annotated[Path, typer.Option(envvar="BMATCH_CONFIG", help="A node file from `bmatch deploy`.")],
    listen: Annotated[str, typer.Option(envvar="BMATCH_LISTEN", metavar="HOST:PORT")] = "127.0.0.1:7401",
    policy: PolicyOption = Policy.AUCTION,
) -> None:
    """Serve one agent or many."""
    until_signalled(lambda stop: bmatch.serve_node(config, listen=listen, policy=policy.literal, stop=stop))


def coordinator(
    roster: Annotated[Path, typer.Option(envvar="BMATCH_ROSTER", help="The roster from `bmatch deploy`.")],
    policy: PolicyOption = Policy.AUCTION,
    seed: options.Seed = None,
    concurrency: options.Concurrency = None,
    timeout: options.Timeout = None,
) -> None:
    """Activate the agents of running nodes, and certify the core."""
    result = until_signalled(
        lambda stop: bmatch.serve_coordinator(
            roster, policy=policy.literal, seed=seed, concurrency=concurrency, timeout=timeout, stop=stop
        )
    )
    emit(result.to_json())
    if result.status != "core":
        raise typer.Exit(UNFINISHED)
