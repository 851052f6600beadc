"""The gRPC shell around a coordinator: make its calls, and keep the time."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from typing import TypeVar

from bmatch_coordinator.coordinator import Coordinator
from bmatch_coordinator.rollcall import Round, Steps
from bmatch_matching.result import Deal
from bmatch_proto.transport import Dialer

T = TypeVar("T")

GLANCE_SECONDS = 0.25
GLANCE_SHARE = 0.02  # Of the running time, at most.
LAST_GLANCE_SECONDS = 2.0


async def make_calls(dialer: Dialer, step: Round) -> list[object]:
    if step.pause_seconds or not step.calls:
        await asyncio.sleep(step.pause_seconds)
    if len(step.calls) == 1:
        return [await dialer.send(step.calls[0])]
    return list(await asyncio.gather(*map(dialer.send, step.calls)))


async def drive(dialer: Dialer, steps: Steps[T]) -> T:
    try:
        step = next(steps)
        while True:
            step = steps.send(await make_calls(dialer, step))
    except StopIteration as done:
        value: T = done.value
        return value


async def converge(
    coordinator: Coordinator, dialer: Dialer, observe: Callable[[], object], pace_seconds: float = 0
) -> list[Deal] | None:
    """The certified core, or None at the activation limit. `observe` is called a few times a second."""
    steps = coordinator.activator.converge()
    next_observation = next_glance = time.monotonic() + GLANCE_SECONDS
    try:
        step = next(steps)
        while not coordinator.spent:
            if pace_seconds:
                await asyncio.sleep(pace_seconds)
            step = steps.send(await make_calls(dialer, step))
            now = time.monotonic()
            if now >= next_observation:
                next_observation = now + GLANCE_SECONDS
                observe()
            # The requests that are about to go were made from what the census knew, so it must not move on.
            inspecting = any(call.method == "Inspect" for call in step.calls)
            if now >= next_glance and not inspecting and not coordinator.roll.silent:
                await drive(dialer, coordinator.glance())
                spent = time.monotonic() - now
                next_glance = now + max(GLANCE_SECONDS, min(spent / GLANCE_SHARE, 10))
    except StopIteration as done:
        deals: list[Deal] = done.value
        return deals
    return await drive(dialer, coordinator.census.certify())


async def last_glance(coordinator: Coordinator, dialer: Dialer) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(LAST_GLANCE_SECONDS):
            await drive(dialer, coordinator.glance())
