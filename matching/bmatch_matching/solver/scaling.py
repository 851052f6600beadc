"""Takes a problem to its core: by searches alone while they are short, and otherwise from an auction's prices.

Searches are exact from any prices, and they always come last. So the auction, and the guesses here at what will be
quickest, decide only which core is reached and how soon. They count work and never time, so a run can be repeated.
"""

import numpy as np

from bmatch_matching.problem.numbers import LIMIT, Integers, extremes
from bmatch_matching.solver.bidding import BiddingTurn
from bmatch_matching.solver.sides import MarketSide
from bmatch_matching.solver.transfers import PathsTransfers

STINT = 2_000_000  # Work, in pairs read, after which the loops return, so that Python can answer Ctrl-C.
SMALL = 2_000  # Up to this many pairs, the robots search whichever side has more copies.
SEARCH_BUDGET = 100_000, 8, 1500  # The work that searches may take: in any case, for each pair, and for each copy.
LOPSIDED = 8  # The ratio of mean capacities that counts as large.
GRID = 256  # The last ε is this fraction of a unit.
FIRST_STEP = 16  # The first ε is this fraction of the range of the weights.
SHRINK = 6  # From one ε to the next.


def _leads_better(side: MarketSide, other: MarketSide) -> bool:
    """The side with fewer copies does, since a copy that finds no place has searched everything.

    But a few agents of large capacity would read their long rows again and again, so if the copies are about level
    it is better that they receive.
    """
    mine, theirs = side.copies * other.size, other.copies * side.size  # As their mean capacities.
    level = 10 * abs(side.copies - other.copies) <= side.copies
    return mine < theirs if level and max(mine, theirs) > LOPSIDED * min(mine, theirs) else side.copies < other.copies


class CoreFinder:
    """`rows` are a problem's starts, columns and weights, and a pair's value is `offset + sign * weight`.

    In a market with stand-ins, the side that is searched begins at its `bonuses`. That solves the problem as if that
    side had no minimums, and then its agents that are short come down.
    """

    def __init__(
        self,
        rows: tuple[Integers, np.ndarray, Integers],
        sign: int,
        offset: int,
        robot_capacity: Integers,
        task_capacity: Integers,
        bonuses: tuple[Integers, Integers] | None = None,
    ) -> None:
        self.steps = 0
        self._weights, self._offset = rows[2], offset
        self._robots = robots = MarketSide(robot_capacity, sign, offset)
        self._tasks = tasks = MarketSide(task_capacity, sign, offset)
        robots.face(tasks, *rows)
        self._lead, self._other = robots, tasks
        if len(self._weights) > SMALL and (
            _leads_better(tasks, robots)
            if bonuses is None
            else task_capacity[: len(bonuses[1])].sum() < robot_capacity[: len(bonuses[0])].sum()
        ):
            tasks.mirror(robots)
            self._lead, self._other = tasks, robots
        self._priced = bonuses is not None
        if bonuses is not None:
            self._other.ask(bonuses[self._other is tasks])
        self._budget = SEARCH_BUDGET[0] + SEARCH_BUDGET[1] * len(self._weights) + SEARCH_BUDGET[2] * self._lead.copies

    def core(self) -> tuple[Integers, Integers]:
        """The matched pairs, in order, and each one's task's share."""
        self._lead.over_aspire()
        done = self._search(self._lead, self._other, self._budget)
        if done and self._priced and self._hand_over(0):
            done = self._search(self._other, self._lead, self._budget)
        if not done:
            self._scale()
        return self._robots.matches(self._tasks)

    def _search(self, side: MarketSide, other: MarketSide, budget: int | None) -> bool:
        """Give up once the rest, at the pace of the last stint, would be more work than `budget`."""
        searches, began = PathsTransfers(side, other), side.work
        before, left = began, side.wanting()
        while not (done := searches.advance(STINT if budget is None else min(STINT, budget // 16 + 1))):
            if budget is not None:
                now = side.wanting()
                if (side.work - before) * now > budget * max(left - now, 1) or side.work - began > 3 * budget:
                    break
                before, left = side.work, now
        self.steps += sum(searches.cases())
        return done

    def _scale(self) -> None:
        low, high = extremes(self._weights)
        grid = max(1, min(GRID, LIMIT // (max(-low, high, 1) + self._offset)))
        self._regrid(grid, 1, 0)
        epsilon = self._auction(max(1, (high - low) * grid // FIRST_STEP), rising=True)
        before = None
        while True:
            pairs = self._robots.matches(self._tasks)[0]
            if epsilon == 1 or (before is not None and np.array_equal(pairs, before)):
                self._regrid(1, grid, epsilon // grid + 2)
                if self._finish(None if epsilon == 1 else self._budget):
                    return
                self._regrid(grid, 1, 0)
            before, epsilon = pairs, self._auction(max(1, epsilon // SHRINK), rising=False)

    def _regrid(self, finer: int, coarser: int, slack: int) -> None:
        self._lead.regrid(finer, coarser)
        self._other.regrid(finer, coarser)
        self._lead.forget(slack)

    def _auction(self, epsilon: int, rising: bool) -> int:
        """Both sides' turns at one ε. A `rising` one grows while prices have far to go, and the last is returned."""
        epsilon = self._bid(self._lead, self._other, epsilon, rising)
        if self._hand_over(epsilon):
            self._bid(self._other, self._lead, epsilon, False)
            self._lead.forget(epsilon)
        return epsilon

    def _bid(self, side: MarketSide, other: MarketSide, epsilon: int, rising: bool) -> int:
        side.reopen(other, epsilon)
        turn, raised = BiddingTurn(side, other, epsilon), 0
        while not turn.advance(min(STINT, self._budget // 16 + 1)):
            if rising and turn.bids - raised > 8 * side.copies:
                turn.epsilon, raised = min(turn.epsilon * SHRINK, LIMIT), turn.bids
        self.steps += turn.bids
        return turn.epsilon

    def _finish(self, budget: int | None) -> bool:
        self._lead.reopen(self._other, 0)
        if not self._search(self._lead, self._other, budget):
            return False
        return not self._hand_over(0) or self._search(self._other, self._lead, budget)

    def _hand_over(self, slack: int) -> bool:
        """Make the other side ready to act, if it has been left with a free copy above 0."""
        if not self._other.wanting():
            return False
        if not self._other.has_rows:
            self._other.mirror(self._lead)
        self._other.forget(slack)
        return True
