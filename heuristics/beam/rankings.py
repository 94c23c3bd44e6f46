"""Draws the terms by which a beam ranks its labels.

No one ranking suits every instance, and the same one would find the same path again. So each is
drawn at random, in units that are measured on a good tour.
"""

import math
from random import Random
from typing import NamedTuple

import numpy as np

from heuristics.beam.extension import Ranking
from heuristics.beam.window import Route
from heuristics.problem import Problem
from qcars.numeric import Floats


class RankingParams(NamedTuple):
    # The mean prize, in mean legs, is drawn log-uniformly from this range.
    prize: tuple[float, float] = 0.75, 1.4
    # A prize grows with the weight only up to a point, since heavier cities are visited anyway. If
    # all legs cost the same, that is the least weight among as many of the heaviest cities as the
    # tour has, times a factor from this range.
    marginal_weight: tuple[float, float] = 0.85, 1.2
    # The more the legs' costs vary, the nearer the weight of a full prize is to the highest weight.
    # The share of the way is their coefficient of variation times a factor from this range.
    variation_factor: tuple[float, float] = 0.2, 1.6
    # The most noise on a prize, in standard deviations of the legs' costs.
    noise: float = 0.6
    # The most that a city's prize takes on of how much dearer than usual its best roads are.
    remoteness_share: float = 0.6
    # A car hopes to be left for the fee at one of these quantiles.
    low_fee_quantiles: tuple[float, ...] = 1 / 8, 1 / 16, 1 / 32
    # The highest `typical_fee`, as a share of the median fee.
    typical_fee_share: float = 0.5
    # The highest `car_price`, in mean legs.
    car_price: float = 0.15
    # The approximate number of cities at which the fees from each city are sampled.
    sampled_fees: int = 64


PARAMS = RankingParams()


class Rankings:
    def __init__(self, problem: Problem, random: Random) -> None:
        self._problem = problem
        self._random = random
        self._noise = np.random.default_rng(random.getrandbits(64))
        self._low_fees, self._median_fee = _low_fees(problem.fee)
        self._low_fees_backwards = _low_fees(problem.fee.transpose(0, 2, 1))[0]
        cheapest = np.array([_cheapest_roads(matrix) for matrix in problem.cost])
        self._heaviest_first = np.sort(problem.weight)[::-1].tolist()
        self._least_cost = float(cheapest.min())
        is_open = np.isfinite(cheapest)
        dearness = np.where(is_open, cheapest, 0).sum((0, 2)) / np.maximum(is_open.sum((0, 2)), 1)
        self._remoteness = dearness - dearness.mean()

    def leg_costs(self, route: Route) -> Floats:
        """Those of its open roads."""
        costs = self._problem.cost[route.cars, route.cities[:-1], route.cities[1:]]
        return costs[np.isfinite(costs)] if np.isfinite(costs).any() else np.zeros(1)

    def draw(self, route: Route) -> Ranking:
        random = self._random
        weight = self._problem.weight
        costs = self.leg_costs(route)
        leg = float(costs.mean()) * math.exp(random.uniform(*map(math.log, PARAMS.prize)))
        full_weight = self._full_prize_weight(len(route.cars), costs)
        shares = np.minimum(1, weight / full_weight)
        prizes = leg * shares / (shares[route.cities].mean() or 1)
        prizes += PARAMS.noise * random.random() * costs.std() * self._noise.random(len(weight))
        prizes += PARAMS.remoteness_share * random.random() * self._remoteness
        is_backwards = random.random() < 0.5
        return Ranking(
            is_backwards=is_backwards,
            prizes=prizes,
            price=leg / full_weight,
            low_fee=random.choice(self._low_fees_backwards if is_backwards else self._low_fees),
            typical_fee=PARAMS.typical_fee_share * random.random() * self._median_fee,
            car_price=PARAMS.car_price * random.random() * leg,
            legs=float(len(route.cars)),
            least_net_cost=self._least_cost - float(prizes.max()),
        )

    def _full_prize_weight(self, legs: int, costs: Floats) -> float:
        uniform = self._random.uniform
        weights = self._heaviest_first
        marginal = weights[legs - 1] * uniform(*PARAMS.marginal_weight)
        variation = float(costs.std() / (costs.mean() or 1)) * uniform(*PARAMS.variation_factor)
        return marginal + min(1, variation) * (weights[0] - marginal) or 1.0


def _cheapest_roads(matrix: Floats) -> Floats:
    """For each city, two roads out and two in. The diagonal's 0 is the least of each row."""
    last = min(2, len(matrix) - 1)
    return np.hstack([np.partition(m, (0, last))[:, 1 : last + 1] for m in (matrix, matrix.T)])


def _low_fees(fee: Floats) -> tuple[list[Floats], float]:
    """A `low_fee` for each quantile of the allowed returns, and their median fee."""
    sample = np.sort(fee[:, :, :: len(fee[0]) // PARAMS.sampled_fees + 1])
    is_allowed = np.isfinite(sample)
    counts = is_allowed.sum(axis=2, keepdims=True)
    # The least may be the diagonal's.
    ranks = (np.minimum(1 + counts * q, counts - 1).astype(int) for q in PARAMS.low_fee_quantiles)
    lows = [np.take_along_axis(sample, rank.clip(0), axis=2)[:, :, 0] for rank in ranks]
    median = float(np.median(sample[is_allowed]))
    return [np.where(np.isfinite(low), low, median).copy(order="C") for low in lows], median
