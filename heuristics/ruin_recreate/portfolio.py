"""Divides the iterations between annealing and beam search, by how good their own tours are.

On a map the beam's tours are far worse, and it gets next to nothing. Where costs are unrelated they
are far better. The annealing takes up others' tours only while it is ahead of the beam, so that
the two stay comparable. On a TSP, edge assembly crossover takes the beam's place.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from heuristics.beam.rebuilding import Rebuilding
from heuristics.eax.evolution import Evolution
from heuristics.problem import Problem, may_skip
from heuristics.ruin_recreate.annealer import Annealer
from heuristics.ruin_recreate.successive_halving import SuccessiveHalving
from qcars import Monitor, Solution


class PortfolioParams(NamedTuple):
    # The beam must read the cost matrices, so it waits one iteration for this many of their
    # entries.
    entries_per_iteration: int = 100
    # The fewest iterations of annealing before the beam starts.
    min_head_start: int = 2000
    # The beam is compared with the annealing as that was after this multiple of the beam's effort.
    handicap: float = 2
    # The beam's share if both have the same cost.
    even_share: float = 0.35
    # The relative difference in cost that changes the beam's odds by a factor of e.
    sensitivity: float = 0.01
    # The range of the beam's share.
    least_share: float = 0.015
    most_share: float = 0.92
    # The smallest TSP that gets edge assembly crossover (EAX).
    min_eax_cities: int = 8
    # EAX's share while its best tour beats the annealing's, and while it does not. EAX is weak
    # where many roads cost the same.
    eax_shares: tuple[float, float] = 0.85, 0.45


PARAMS = PortfolioParams()


def portfolio_steps(
    monitor: Monitor, annealer: Annealer, halving: SuccessiveHalving
) -> Iterator[None]:
    """Search until the run ends, and pause after each step."""
    real = annealer.real
    annealing = halving.steps()
    head_start = max(PARAMS.min_head_start, real.cost.size // PARAMS.entries_per_iteration)
    is_tsp = gets_crossover(real)
    yield next(annealing)
    while not is_tsp and monitor.iterations < head_start and not monitor.stopped_by():
        halving.adopt_best()
        yield next(annealing)
    if monitor.stopped_by():
        return
    rival: Evolution | Rebuilding
    if is_tsp:
        rival = Evolution(monitor, real, annealer.candidate_cities(0), annealer.random_tour)
        rival_steps = rival.steps()
    else:
        rival = Rebuilding(monitor, real)
        rival_steps = rival.steps(Solution([*halving.best.cities, 0], halving.best.cars))

    def share(spent: int) -> float:
        if is_tsp:
            leading, behind = PARAMS.eax_shares
            return leading if rival.own_cost < halving.best.cost else behind
        return beam_share(rival.own_cost, halving.cost_after(PARAMS.handicap * spent))

    for _ in _alternate(monitor, annealing, rival_steps, share):
        yield
        if halving.best.cost <= rival.own_cost:
            halving.adopt_best()


def gets_crossover(real: Problem) -> bool:
    """Whether it is a TSP without closed roads, and not a tiny one."""
    is_tsp = len(real.cost) == 1 and not may_skip(real) and real.closed_cost == math.inf
    return is_tsp and len(real.weight) >= PARAMS.min_eax_cities


def beam_share(beam_cost: float, annealing_cost: float) -> float:
    if beam_cost == math.inf:
        return PARAMS.least_share
    lead = (annealing_cost - beam_cost) / (max(annealing_cost, beam_cost) or 1)
    odds = PARAMS.even_share / (1 - PARAMS.even_share) * math.exp(lead / PARAMS.sensitivity)
    return min(PARAMS.most_share, max(PARAMS.least_share, odds / (1 + odds)))


def _alternate(
    monitor: Monitor, first: Iterator[None], second: Iterator[None], share: Callable[[int], float]
) -> Iterator[None]:
    """Until the run ends. `share` is that of the second search, given its iterations so far."""
    spent_by_second = 0
    owed_to_second = 0.0
    while not monitor.stopped_by():
        is_seconds_turn = owed_to_second >= 0
        before = monitor.iterations
        next(second if is_seconds_turn else first)
        spent = max(1, monitor.iterations - before)
        spent_by_second += spent * is_seconds_turn
        owed_to_second += spent * (share(spent_by_second) - is_seconds_turn)
        yield
