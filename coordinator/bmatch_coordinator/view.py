"""What the dashboard shows: one document, made at most a few times a second however many pages are open."""

import asyncio
import time
from collections import deque
from typing import Any

import msgspec

from bmatch_coordinator.board import Board
from bmatch_matching.numbers import Number, plain

FORMAT = 1
SAMPLE_SECONDS = 0.5
HISTORY_POINTS = 600
FRESH_SECONDS = 0.2
BUSY_SHARE = 0.05  # Of the coordinator's time, at most: it has a market to run.

encode = msgspec.json.Encoder(decimal_format="number").encode


class View:
    def __init__(self, board: Board) -> None:
        self._board = board
        self.history: deque[tuple[float, Number]] = deque(maxlen=HISTORY_POINTS)
        self._document = b""
        self._stale_at = 0.0

    async def record(self) -> None:
        while True:
            self.sample()
            await asyncio.sleep(SAMPLE_SECONDS)

    def sample(self) -> None:
        """Note the certified total, if it has changed."""
        result = self._board.result
        if result is not None and (not self.history or self.history[-1][1] != result.total):
            self.history.append((round(time.time(), 2), result.total))

    def forget(self) -> None:
        self._stale_at = 0.0

    def document(self) -> bytes:
        began = time.monotonic()
        if began >= self._stale_at:
            self._document = encode(self._gather())
            self._stale_at = began + max(FRESH_SECONDS, (time.monotonic() - began) / BUSY_SHARE)
        return self._document

    def _gather(self) -> dict[str, Any]:
        result, overview = self._board.result, self._board.overview()
        if not self.history:
            self.sample()
        # Amounts go as text, since a browser would round them to doubles.
        plan = result and {
            "total": plain(result.total),
            "offset": plain(result.offset),
            "minimize": result.minimize,
            "matches": [
                [match.robot, match.task, *map(plain, (match.weight, match.robot_share, match.task_share))]
                for match in result.matches
            ],
            "payoffs": {
                side: [[name, plain(amount)] for name, amount in paid.items() if amount]
                for side, paid in result.payoffs.items()
            },
        }
        return {"format": FORMAT, **overview, "plan": plan, "history": list(self.history), "now": time.time()}
