"""One run: sweeps under growing reinforcement, with a tour read from the beliefs now and then."""

import math
from typing import NamedTuple

import numpy as np

from heuristics.belief.graph import FIRST_END, NONE, Graph
from heuristics.belief.propagation import Beliefs, rough_power, sweep
from heuristics.belief.rounding import (
    Rounding,
    link_likely_roads,
    patch,
    trace_stray,
    trace_stretches,
)
from heuristics.belief.terms import Terms
from heuristics.problem import Problem
from heuristics.random_stream import Stream, below, uniform
from qcars.numeric import Floats, Ints
from qcars.system.kernels import as_index, kernel

# Reinforcement rises from 0 to this.
_LAST_REINFORCEMENT = 0.18
# Tours are read after this share of the sweeps, and then after every few.
_UNREAD_SHARE = 0.2
_SWEEPS_PER_TOUR = 3
# The chance that a stray cycle loses log-weight on one road: the least likely of a few drawn.
_PENALTY_CHANCE = 0.4
_PENALTY_DRAWS = 4
_PENALTY = 14.0
# What each sweep leaves of a penalty.
_PENALTY_DECAY = 0.985
# The price moves by this many units for each share of the quota that is lacking, up to a most.
_PRICE_GAIN = 3.0
_MAX_PRICE_STEP = 0.05
# The beliefs aim this far above the quota, in mean bonuses.
_MARGIN = 0.3
# A city is dear to insert and hard to drop, so lack counts more than its price, and surplus less.
_LACK_FACTOR = 4.0
_SURPLUS_FACTOR = 0.4
_MAX_SKIP_EXPONENT = np.float32(58)


class Run(NamedTuple):
    """What a run works on.

    Attributes:
        beta: The inverse temperature: the log-weight that a road loses for each 1 of its cost.
        prizes: What each city is worth, when a stray piece is patched in.
        best: The `succ` and `car` of the best tour so far, as two rows. It may miss the quota.
    """

    graph: Graph
    beliefs: Beliefs
    rounding: Rounding
    sweeps: int
    beta: float
    prizes: Floats
    best: Ints


@kernel
def advance(
    problem: Problem,
    terms: Terms,
    run: Run,
    stream: Stream,
    numbers: tuple[int, int],
    price: float,
    best_score: float,
) -> tuple[float, float]:
    """Make the sweeps of this range of `numbers`. Returns the quota's price and the best score."""
    for number in range(numbers[0], numbers[1]):
        for city in range(len(terms.bonus)):
            prize = price * terms.bonus[city] + terms.fixed_prize[city]
            exponent = np.float32(run.beta * (2 * terms.potential[city] - prize))
            run.beliefs.skip[city] = rough_power(exponent, _MAX_SKIP_EXPONENT)
        sweep(run.graph, run.beliefs, _LAST_REINFORCEMENT * number / run.sweeps, _PENALTY_DECAY)
        price = _adjusted_price(terms, run, price)
        if number >= _UNREAD_SHARE * run.sweeps and number % _SWEEPS_PER_TOUR == 0:
            best_score = min(best_score, _read_tour(problem, terms, run, stream, price, best_score))
    return price, best_score


@kernel
def _adjusted_price(terms: Terms, run: Run, price: float) -> float:
    """It moves so that the bonus which the beliefs expect meets the quota."""
    if terms.needed <= 0:
        return 0.0
    beliefs = run.beliefs
    lack = terms.needed + _MARGIN
    for city in range(len(terms.bonus)):
        skipped = beliefs.skip[city] / (beliefs.rest[city] + beliefs.visit[city])
        lack -= terms.bonus[city] * (1 if run.graph.hand_over[city] != NONE else 1 - skipped)
    step = min(max(_PRICE_GAIN * lack / terms.needed, -_MAX_PRICE_STEP), _MAX_PRICE_STEP)
    return max(0.0, price + terms.unit * step)


@kernel
def _read_tour(
    problem: Problem, terms: Terms, run: Run, stream: Stream, price: float, best_score: float
) -> float:
    """Penalise the stray cycles, and keep the tour if it is the best. Returns its score."""
    rounding = run.rounding
    links = rounding.links
    # Patching takes long, so it is left out if the links are too dear even without it.
    estimate = link_likely_roads(problem, run.graph, run.beliefs, rounding) + price * terms.needed
    for city in range(len(links)):
        count = int(links[city, 0] != NONE) + int(links[city, 1] != NONE)
        is_short = count == 1 or (count == 0 and terms.fixed_prize[city] > 0)
        estimate += terms.unit * is_short * (2 - count) - price * terms.bonus[city] * count / 2
        run.prizes[city] = _LACK_FACTOR * price * terms.bonus[city] + terms.fixed_prize[city]
    is_promising = estimate < best_score

    trace_stretches(run.graph, rounding)
    for city in range(len(links)):
        if not rounding.is_seen[city] and max(links[city, 0], links[city, 1]) != NONE:
            length, is_cycle = trace_stray(rounding, city)
            if is_cycle and uniform(stream) < _PENALTY_CHANCE:
                _penalise(run, stream, length)
            if is_promising:
                patch(problem, run.graph, rounding, length, run.prizes)

    score = _score(problem, terms, rounding, price) if is_promising else math.inf
    if score < best_score:
        for city in range(len(links)):
            run.best[0, city] = rounding.succ[city]
            run.best[1, city] = rounding.car[city]
    return score


@kernel
def _penalise(run: Run, stream: Stream, length: int) -> None:
    """Weaken a road of the cycle in hand, so that the messages find another way."""
    log_odds = run.beliefs.log_odds.flat
    weakest = NONE
    for _ in range(_PENALTY_DRAWS):
        end = run.rounding.ends[run.rounding.piece[below(stream, length)], below(stream, 2)]
        if weakest == NONE or log_odds[end] < log_odds[weakest]:
            weakest = end
    penalty = run.beliefs.penalty.flat
    penalty[weakest] += _PENALTY
    penalty[as_index(run.graph.opposite.flat[weakest]) - FIRST_END] += _PENALTY


@kernel
def _score(problem: Problem, terms: Terms, rounding: Rounding, price: float) -> float:
    """About what the driving will cost, once the tour is made to meet the quota."""
    score = 0.0
    lack = terms.needed
    for city in range(len(rounding.car)):
        if rounding.car[city] == NONE:
            score += terms.fixed_prize[city]
        else:
            score += problem.cost[rounding.car[city], city, rounding.succ[city]]
            lack -= terms.bonus[city]
    return score + price * lack * (_LACK_FACTOR if lack > 0 else _SURPLUS_FACTOR)
