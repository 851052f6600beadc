"""Make the calls that a coordinator's state machine asks for, over gRPC."""

import asyncio
from typing import TypeVar

from bmatch_coordinator.activation.tracker import Round, Steps
from bmatch_proto.transport import Dialer

T = TypeVar("T")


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
