"""Drive a coordinator to the core over gRPC, and glance at the matching on the way."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable

from bmatch_coordinator.activation.driver import drive, make_calls
from bmatch_coordinator.fixed.coordinator import Coordinator
from bmatch_matching.result.result import Deal
from bmatch_proto.transport import Dialer

log = logging.getLogger("bmatch")

GLANCE_SECONDS = 0.25
FIRST_GLANCE_SECONDS = 1.5
GLANCE_SHARE = 0.02  # Of the running time, at most.
LAST_GLANCE_SECONDS = 2.0


async def converge(
    coordinator: Coordinator, dialer: Dialer, observe: Callable[[], object], pace_seconds: float = 0
) -> list[Deal] | None:
    """The certified core, or None at the activation limit. `observe` is called a few times a second."""
    steps = coordinator.activator.converge()
    next_observation, next_glance = time.monotonic() + GLANCE_SECONDS, time.monotonic() + FIRST_GLANCE_SECONDS
    try:
        step = next(steps)
        while not coordinator.spent:
            if pace_seconds:
                await asyncio.sleep(pace_seconds)
            step = steps.send(await make_calls(dialer, step))
            _log_findings(coordinator)
            now = time.monotonic()
            if now >= next_observation:
                next_observation = now + GLANCE_SECONDS
                observe()
            # The requests that are about to go were made from what the certifier knew, so it must not move on.
            inspecting = any(call.method != "Activate" for call in step.calls)
            if now >= next_glance and not inspecting and not coordinator.tracker.silent:
                await drive(dialer, coordinator.glance())
                spent = time.monotonic() - now
                next_glance = now + max(GLANCE_SECONDS, min(spent / GLANCE_SHARE, 10))
    except StopIteration as done:
        deals: list[Deal] = done.value
        await _collect_traces(coordinator, dialer)
        return deals
    finally:
        _log_findings(coordinator)
    core = await drive(dialer, coordinator.certifier.certify())
    await _collect_traces(coordinator, dialer)
    return core


async def last_glance(coordinator: Coordinator, dialer: Dialer) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(LAST_GLANCE_SECONDS):
            await drive(dialer, coordinator.glance())
            await _collect_traces(coordinator, dialer)
    _log_findings(coordinator)


async def _collect_traces(coordinator: Coordinator, dialer: Dialer) -> None:
    """A node's last messages may have come after its last report."""
    tracker = coordinator.tracker
    if tracker.on_traces is not None:
        await drive(dialer, tracker.poll(tracker.reports))


def _log_findings(coordinator: Coordinator) -> None:
    for finding in coordinator.tracker.findings.take_news():
        log.warning("%s", coordinator.named(finding))
