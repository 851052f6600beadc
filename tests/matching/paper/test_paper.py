"""The paper's statements, checked on every feasible state of a few tiny games.

The definitions are written out again here, so that the shortcuts in `State` are under test too.
"""

from collections import defaultdict
from itertools import combinations, combinations_with_replacement, product

import pytest

from bmatch_matching.paper.proposals import step
from bmatch_matching.paper.state import State
from bmatch_matching.problem.problem import Problem
from bmatch_matching.reductions.market import Market
from bmatch_matching.result.certificate import verify
from bmatch_matching.result.result import Stats, Terms
from tests.oracle import assert_nodes_core

GAMES = {
    "one-to-one": ([[3, 2], [2, 1]], 1, 1),
    "many-to-many": ([[2, 1], [1, 2]], [2, 1], [1, 2]),
    "ties": ([[1, 1, 1], [1, 1, 1]], [2, 2], [1, 1, 2]),
    "forbidden pairs": ([[2, None, 1], [2, 1, -1]], [2, 5], [1, 1, 1]),
}


class Game:
    """Every feasible state with no aspiration above the largest weight, and where each proposal leads from it.

    A state is a tuple with one (sorted shares, sorted free aspirations) for each agent.
    """

    def __init__(self, weights, robot_capacity, task_capacity):
        self.problem = Problem.from_matrix(weights, robot_capacity=robot_capacity, task_capacity=task_capacity)
        self.market = Market.of(self.problem)
        self._state = State(self.market)
        self.agents = self._state.agents
        self.copies = {agent: len(free) for agent, free in self._state.free.items()}
        self.weights = {
            (2 * i, 2 * j + 1): weight
            for i, row in enumerate(weights)
            for j, weight in enumerate(row)
            if weight is not None and weight > 0
        }
        self.states = set(self._feasible())
        self.moves = {key: set(self._successors(key)) for key in self.states}
        self.stable = {key for key in self.states if self._is_stable(key)}
        self.cores = {key for key in self.stable if not any(any(free) for _, free in key)}

    def load(self, key):
        state = self._state
        state.shares = {agent: dict(shares) for agent, (shares, _) in zip(self.agents, key, strict=True)}
        state.free = {agent: list(free) for agent, (_, free) in zip(self.agents, key, strict=True)}
        state.hopeful, state.total = self._counts(key)
        return state

    def leading_to(self, goals):
        """The states from which some finite sequence of proposals ends in `goals`."""
        sources = defaultdict(set)
        for key, successors in self.moves.items():
            for successor in successors:
                sources[successor].add(key)
        found, frontier = set(goals), set(goals)
        while frontier:
            frontier = {source for key in frontier for source in sources[key]} - found
            found |= frontier
        return found

    def _feasible(self):
        levels = range(max(self.weights.values()) + 1)
        for size in range(len(self.weights) + 1):
            for matching in combinations(self.weights, size):
                room = [self.copies[agent] - sum(agent in pair for pair in matching) for agent in self.agents]
                if min(room) < 0:
                    continue
                for split in product(*(range(self.weights[pair] + 1) for pair in matching)):
                    shares = {agent: [] for agent in self.agents}
                    for (robot, task), share in zip(matching, split, strict=True):
                        shares[robot].append((task, share))
                        shares[task].append((robot, self.weights[robot, task] - share))
                    held = [tuple(sorted(own)) for own in shares.values()]
                    for free in product(*(combinations_with_replacement(levels, n) for n in room)):
                        yield tuple(zip(held, free, strict=True))

    def _successors(self, key):
        for agent in self.agents:
            for draw in range(len(self._state.neighbours[agent])):
                state = self.load(key)
                changed = step(state, agent, draw)
                after = tuple((tuple(sorted(state.shares[a].items())), tuple(state.free[a])) for a in self.agents)
                assert changed == (after != key)
                assert (state.hopeful, state.total) == self._counts(after)
                yield after

    def _counts(self, key):
        return sum(a > 0 for _, free in key for a in free), sum(share for shares, _ in key for _, share in shares)

    def _is_stable(self, key):
        partners = {agent: dict(shares) for agent, (shares, _) in zip(self.agents, key, strict=True)}
        copies = {agent: [*partners[agent].values(), *free] for agent, (_, free) in zip(self.agents, key, strict=True)}
        return all(
            a + b >= weight
            for (robot, task), weight in self.weights.items()
            if task not in partners[robot]
            for a, b in product(copies[robot], copies[task])
        )


@pytest.fixture(scope="module", params=GAMES)
def game(request):
    game = Game(*GAMES[request.param])
    assert set() < game.cores < game.stable < game.states
    return game


@pytest.mark.slow
def test_proposition_1_a_copies_core_reduces_to_a_nodes_core(game):
    for key in game.cores:
        result = Terms.of(game.problem).result(game.load(key).deals(), status="core", stats=Stats())
        assert_nodes_core(game.problem, result)
        verify(game.problem, result)


def test_proposition_2_a_feasible_state_stays_feasible(game):
    for key, successors in game.moves.items():
        assert game.load(key).is_feasible()
        assert successors <= game.states


def test_proposition_3_some_proposals_lead_from_any_feasible_state_to_a_stable_one(game):
    assert game.leading_to(game.stable) == game.states


def test_proposition_4_some_proposals_lead_from_any_stable_state_to_a_core(game):
    assert game.leading_to(game.cores) >= game.stable


def test_a_state_is_absorbing_if_and_only_if_it_is_a_core(game):
    assert {key for key, successors in game.moves.items() if successors == {key}} == game.cores


def test_the_reference_recognises_exactly_the_cores(game):
    assert {key for key in game.states if game.load(key).is_core()} == game.cores


@pytest.mark.parametrize("shares", [({1: 1}, {0: 1}), ({1: 3}, {}), ({1: 4}, {0: -1})])
def test_an_unsaturated_one_sided_or_negative_match_is_not_feasible(shares):
    state = State(Market.of(Problem.from_matrix([[3, 1]])))
    state.shares[0], state.shares[1] = shares
    assert not state.is_feasible()
