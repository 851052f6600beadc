"""A poor radio link: a TCP proxy that delays and throttles all its connections together."""

import asyncio
import contextlib

from bmatch.cluster.processes import loopback_addresses


class Radio:
    def __init__(self, stack, round_trip, bits_per_second):
        self.carried = 0
        self._stack, self._delay, self._rate = stack, round_trip / 2, bits_per_second / 8
        self._free_at = {"up": 0, "down": 0}
        self._tasks, self._writers = set(), set()
        stack.push_async_callback(self.drop)

    async def forward(self, listen, target):
        async def connect(reader, writer):
            self._tasks.add(asyncio.current_task())
            self._writers.add(writer)
            with contextlib.suppress(OSError, asyncio.CancelledError):
                far_reader, far_writer = await asyncio.open_connection(*target.split(":"))
                self._writers.add(far_writer)
                await asyncio.gather(self._carry(reader, far_writer, "up"), self._carry(far_reader, writer, "down"))

        server = await asyncio.start_server(connect, *listen.split(":"))
        self._stack.callback(server.close)

    async def drop(self):
        """Break every connection. New ones get through."""
        tasks, writers, self._tasks, self._writers = self._tasks, self._writers, set(), set()
        for writer in writers:
            writer.transport.abort()
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _carry(self, reader, writer, direction):
        loop, queue = asyncio.get_running_loop(), asyncio.Queue(256)

        async def receive():
            while chunk := await reader.read(16384):
                self._free_at[direction] = max(self._free_at[direction], loop.time()) + len(chunk) / self._rate
                await queue.put((self._free_at[direction] + self._delay, chunk))
            await queue.put((0, b""))

        async def deliver():
            while (item := await queue.get())[1]:
                await asyncio.sleep(item[0] - loop.time())
                self.carried += len(item[1])
                writer.write(item[1])
                await writer.drain()
            writer.close()

        await asyncio.gather(receive(), deliver())


async def behind_a_radio(rig, round_trip, bits_per_second, **options):
    """The fleet, and an address that reaches it and its task node only over the radio, as through port forwarding."""
    fleet = await rig.up(task_nodes=0, **options)
    (node,) = rig.stack.enter_context(loopback_addresses(1))
    rig.start_node("tasks", listen=node, advertise="0.0.0.0")
    radio = Radio(rig.stack, round_trip, bits_per_second)
    for address in (rig.address, node):
        await radio.forward(address.replace("127.0.0.1", "127.0.0.2"), address)
    return fleet, radio, rig.address.replace("127.0.0.1", "127.0.0.2")
