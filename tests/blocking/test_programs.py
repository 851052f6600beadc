"""Whole programs: Ctrl-C, the interpreter's exit, and a second event loop."""

import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

START = """
import asyncio, signal, sys, threading, time, bmatch
signal.signal(signal.SIGINT, signal.default_int_handler)
address = sys.argv[1]
"""
INTERRUPTED = """
with bmatch.blocking.Fleet(address) as fleet, bmatch.blocking.Robot("r", value=lambda t: 0, coordinator=address) as r:
    fleet.submit("a")
    calls = {r.next_job: lambda: r._robot._work.is_asking, lambda: fleet.wait("a"): lambda: fleet._session._calls}
    for call, blocked in calls.items():
        def tell():
            while not blocked():
                time.sleep(0.01)
            print("blocked", flush=True)
        threading.Thread(target=tell, daemon=True).start()
        try:
            call()
        except KeyboardInterrupt:
            pass
    r.revalue(lambda task: 1)
    r.next_job(30).done()
    print(fleet.wait("a").state)
"""
NEVER_LEFT = """
stuck = threading.Event()
fleet = bmatch.blocking.Fleet(address).__enter__()
robot = bmatch.blocking.Robot("r", value=lambda t: stuck.set() or time.sleep(600), coordinator=address).__enter__()
fleet.submit("a")
for call in (robot.next_job, lambda: fleet.wait("a"), lambda: list(fleet.events())):
    threading.Thread(target=call, daemon=True).start()
watching = fleet.watch()
next(watching)
print(stuck.wait(30))
"""
TWO_LOOPS = """
def work(robot):
    for job in robot.jobs():
        job.done()

async def main():
    async with bmatch.Fleet(address) as fleet:
        for n in range(20):
            await fleet.submit(f"t{n}")
            await fleet.wait(f"t{n}", timeout=30)

with bmatch.blocking.Robot("r", value=lambda task: 1, coordinator=address) as robot:
    threading.Thread(target=work, args=[robot]).start()
    asyncio.run(main())
    with bmatch.blocking.Fleet(address) as fleet:
        fleet.submit("last")
        fleet.wait("last", timeout=30)
        print(len(fleet.tasks("done")))
    robot.drain()
"""


@pytest.fixture
def program(address):
    started = []

    def start(text):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen([sys.executable, "-c", START + text, address], text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def ending(process):
    return *process.communicate(timeout=60), process.returncode


def test_ctrl_c_interrupts_a_call_and_the_program_can_go_on(program):
    process = program(INTERRUPTED)
    for _ in range(2):
        assert process.stdout.readline() == "blocked\n"
        process.send_signal(signal.SIGINT)
    assert ending(process) == ("done\n", "", 0)


def test_a_program_that_never_leaves_exits_quietly(program):
    assert ending(program(NEVER_LEFT)) == ("True\n", "", 0)


def test_it_works_beside_the_async_api_on_another_loop(program):
    assert ending(program(TWO_LOOPS)) == ("21\n", "", 0)
