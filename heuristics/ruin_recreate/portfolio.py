"""Divides the iterations between annealing and beam search, by how good their own tours are.

On a map the beam's tours are far worse, and it gets next to nothing. Where costs are unrelated they
are far better. The annealing never starts from them, so that the two stay comparable.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from heuristics.beam.rebuilding import Rebuilding
from heuristics.problem import Problem
from heuristics.ruin_recreate.successive_halving import SuccessiveHalving
from qcars import Monitor, Solution


class PortfolioParams(NamedTuple):
    # The beam starts after an iteration for so many entries of the cost matrices, which it has to
    # read, and no sooner than after `min_head_start`.
    entries_per_iteration: int = 100
    min_head_start: int = 2000
    # The beam is compared with the annealing as that was after so many times the beam's iterations.
    handicap: float = 2
    # The beam's share if both have the same cost.
    even_share: float = 0.35
    # Its odds change by a factor of e for each such relative difference in cost.
    sensitivity: float = 0.01
    # The range of its share.
    least_share: float = 0.015
    most_share: float = 0.92


PARAMS = PortfolioParams()


def run_portfolio(monitor: Monitor, halving: SuccessiveHalving, real: Problem) -> None:
    """`real` has infinite costs for what is closed."""
    head_start = max(PARAMS.min_head_start, real.cost.size // PARAMS.entries_per_iteration)
    annealing = halving.steps()
    next(annealing)
    while monitor.iterations < head_start and not monitor.stopped_by():
        next(annealing)
    if monitor.stopped_by():
        return
    rebuilding, best = Rebuilding(monitor, real), halving.best
    beam = rebuilding.steps(Solution([*best.cities, 0], best.cars))
    beam_iterations, owed_to_beam = 0, 0.0
    while not monitor.stopped_by():
        is_beams_turn = owed_to_beam >= 0
        spent = _step(monitor, beam if is_beams_turn else annealing)
        beam_iterations += spent * is_beams_turn
        rival = halving.cost_after(PARAMS.handicap * beam_iterations)
        owed_to_beam += spent * (beam_share(rebuilding.own_cost, rival) - is_beams_turn)


def beam_share(beam_cost: float, annealing_cost: float) -> float:
    if beam_cost == math.inf:
        return PARAMS.least_share
    lead = (annealing_cost - beam_cost) / (max(annealing_cost, beam_cost) or 1)
    odds = PARAMS.even_share / (1 - PARAMS.even_share) * math.exp(lead / PARAMS.sensitivity)
    return min(PARAMS.most_share, max(PARAMS.least_share, odds / (1 + odds)))


def _step(monitor: Monitor, search: Iterator[None]) -> int:
    """Returns its iterations."""
    before = monitor.iterations
    next(search)
    return max(1, monitor.iterations - before)
