"""A coordinator and a task node for tests that have no event loop."""

import contextlib

from bmatch.blocking.session import BlockingSession
from tests.fleet.rig import Rig


@contextlib.contextmanager
def served(folder, **options):
    session, stack = BlockingSession("rig"), contextlib.AsyncExitStack()
    session.enter(stack)
    try:
        rig = Rig(folder, stack)
        session.call(rig.up, **options)
        yield rig.address
    finally:
        session.leave()
