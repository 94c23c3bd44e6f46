"""Divides the iterations between the annealing and its rivals, by how good their own tours are.

The rival is the beam search or, on a TSP, edge assembly crossover (EAX). Where cheap roads form few
short cycles, belief propagation is a further one. On a map the rivals' tours are far worse, and
they get next to nothing. Where costs are unrelated they are far better. The annealing takes up
others' tours only while it is ahead of them, so that they stay comparable.
"""

import math
from bisect import bisect
from collections.abc import Callable, Iterator
from typing import NamedTuple

from heuristics.beam.rebuilding import Rebuilding
from heuristics.belief.search import BeliefSearch
from heuristics.belief.suitability import is_tree_like
from heuristics.eax.evolution import Evolution
from heuristics.problem import Problem, may_skip
from heuristics.ruin_recreate.annealer import Annealer
from heuristics.ruin_recreate.successive_halving import SuccessiveHalving
from qcars import Monitor, Solution


class Odds(NamedTuple):
    """How a rival's share follows its cost.

    Attributes:
        even_share: Its share if it has the same cost as the other search.
        sensitivity: The relative difference in cost that changes its odds by a factor of e.
    """

    even_share: float
    sensitivity: float


class PortfolioParams(NamedTuple):
    # The beam must read the cost matrices, so it waits one iteration for this many of their
    # entries. Beside belief propagation, whose first tours are good at once, it does not.
    entries_per_iteration: int = 100
    # The fewest iterations of annealing before a rival starts.
    min_head_start: int = 2000
    # A search is compared with another as that was after this multiple of its own effort.
    handicap: float = 2
    # For the beam against the annealing.
    beam: Odds = Odds(even_share=0.35, sensitivity=0.01)
    # Belief propagation anneals too, and on a noisy map its lead shows only late.
    belief: Odds = Odds(even_share=0.85, sensitivity=0.04)
    # For the beam or EAX against belief propagation. They gain more from a long run than it does.
    beside_belief: Odds = Odds(even_share=0.8, sensitivity=0.04)
    # The range of a rival's share.
    least_share: float = 0.015
    most_share: float = 0.92
    # One run of belief propagation may fail, so it is judged only after these iterations.
    belief_trial: int = 5000
    # The smallest TSP that gets EAX.
    min_eax_cities: int = 8
    # EAX's share while its best tour beats the annealing's, and while it does not. EAX is weak
    # where many roads cost the same.
    eax_shares: tuple[float, float] = 0.85, 0.45


PARAMS = PortfolioParams()


class Search:
    """A search that can pause, with a record of what its effort has brought."""

    def __init__(
        self, monitor: Monitor, steps: Iterator[None], own_cost: Callable[[], float]
    ) -> None:
        self._monitor = monitor
        self._steps = steps
        self.own_cost = own_cost
        self.spent = 0
        self._progress: list[tuple[int, float]] = []

    def step(self) -> int:
        """Returns the iterations that it took."""
        before = self._monitor.iterations
        next(self._steps, None)
        iterations = max(1, self._monitor.iterations - before)
        self.spent += iterations
        if not self._progress or self.own_cost() < self._progress[-1][1]:
            self._progress.append((self.spent, self.own_cost()))
        return iterations

    def share_beside(self, other: "Search", odds: Odds) -> float:
        return rival_share(self.own_cost(), other._cost_after(PARAMS.handicap * self.spent), odds)

    def _cost_after(self, iterations: float) -> float:
        """Its own cost after so many iterations, or as close to that as is known."""
        if not self._progress:
            return math.inf
        return self._progress[max(0, bisect(self._progress, (iterations,)) - 1)][1]


def portfolio_steps(
    monitor: Monitor, annealer: Annealer, halving: SuccessiveHalving
) -> Iterator[None]:
    """Search until the run ends, and pause after each step."""
    real = annealer.real
    is_tsp = gets_crossover(real)
    has_belief = is_tree_like(monitor.instance)
    annealing = Search(monitor, halving.steps(), lambda: halving.best.cost)
    head_start = 0 if has_belief else real.cost.size // PARAMS.entries_per_iteration
    annealing.step()
    yield
    while not is_tsp and monitor.iterations < max(PARAMS.min_head_start, head_start):
        if monitor.stopped_by():
            return
        halving.adopt_best()
        annealing.step()
        yield
    if monitor.stopped_by():
        return
    rival = _crossover(monitor, annealer) if is_tsp else _beam(monitor, annealer, halving)
    if has_belief:
        rival = _with_belief(monitor, rival, _belief(monitor, annealer))

    def share() -> float:
        if is_tsp:
            leading, behind = PARAMS.eax_shares
            return leading if rival.own_cost() < annealing.own_cost() else behind
        if has_belief and rival.spent < PARAMS.belief_trial:
            return PARAMS.most_share
        return rival.share_beside(annealing, PARAMS.belief if has_belief else PARAMS.beam)

    for _ in _alternate(monitor, annealing, rival, share):
        yield
        if annealing.own_cost() <= rival.own_cost():
            halving.adopt_best()


def gets_crossover(real: Problem) -> bool:
    """Whether it is a TSP without closed roads, and not a tiny one."""
    is_tsp = len(real.cost) == 1 and not may_skip(real) and real.closed_cost == math.inf
    return is_tsp and len(real.weight) >= PARAMS.min_eax_cities


def rival_share(own_cost: float, other_cost: float, odds: Odds) -> float:
    if own_cost == math.inf or other_cost == math.inf:
        return PARAMS.least_share if own_cost == math.inf else PARAMS.most_share
    lead = (other_cost - own_cost) / (max(other_cost, own_cost) or 1)
    ratio = odds.even_share / (1 - odds.even_share) * math.exp(lead / odds.sensitivity)
    return min(PARAMS.most_share, max(PARAMS.least_share, ratio / (1 + ratio)))


def _crossover(monitor: Monitor, annealer: Annealer) -> Search:
    eax = Evolution(monitor, annealer.real, annealer.candidate_cities(0), annealer.random_tour)
    return Search(monitor, eax.steps(), lambda: eax.own_cost)


def _beam(monitor: Monitor, annealer: Annealer, halving: SuccessiveHalving) -> Search:
    beam = Rebuilding(monitor, annealer.real)
    steps = beam.steps(Solution([*halving.best.cities, 0], halving.best.cars))
    return Search(monitor, steps, lambda: beam.own_cost)


def _belief(monitor: Monitor, annealer: Annealer) -> Search:
    belief = BeliefSearch(monitor, annealer.real, annealer.problem, annealer.polish)
    return Search(monitor, belief.steps(), lambda: belief.own_cost)


def _with_belief(monitor: Monitor, rival: Search, belief: Search) -> Search:
    """As one search. The one that has had less effort is judged, with the handicap."""
    odds = PARAMS.beside_belief

    def share() -> float:
        if belief.spent < rival.spent:
            return belief.share_beside(rival, odds._replace(even_share=1 - odds.even_share))
        return 1 - rival.share_beside(belief, odds)

    steps = _alternate(monitor, rival, belief, share)
    return Search(monitor, steps, lambda: min(rival.own_cost(), belief.own_cost()))


def _alternate(
    monitor: Monitor, first: Search, second: Search, share: Callable[[], float]
) -> Iterator[None]:
    """Until the run ends. `share` is that of the second search, which begins."""
    owed_to_second = 0.0
    while not monitor.stopped_by():
        is_seconds_turn = owed_to_second >= 0
        spent = (second if is_seconds_turn else first).step()
        owed_to_second += spent * (share() - is_seconds_turn)
        yield
