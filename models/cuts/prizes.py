"""The prize cut: a tour that stays out of a set of cities collects all of its bonus elsewhere.

With Q the weight that is needed beyond the base's, and S a set of cities without the base:

    Q δ(S) / 2 + the weight collected outside S ≥ Q.

It helps at a low quota, where few sets are so rich that the tour has to enter them.
"""

from typing import NamedTuple

import numpy as np

from models.cuts.max_flow import FlowNetwork, violated_cuts
from models.cuts.shrinking import city_representatives
from models.network.point import Point
from models.network.rows import Row, packed, terms


class PrizeParams(NamedTuple):
    # The highest quota at which prize cuts are separated.
    max_quota: float = 0.6
    # The most cuts in one round. Each lies beyond those before it.
    cuts: int = 3
    # The least violation of a cut that is added, in crossings.
    min_violation: float = 0.02


PARAMS = PrizeParams()


def prize_cuts(point: Point) -> list[Row]:
    """By a minimum cut between the base and a sink, to which each city sends what it collects."""
    model = point.model
    instance = point.model.instance
    if instance.quota > PARAMS.max_quota:
        return []
    cities = model.cities
    scale, weights, spare = model.quota_row
    if (needed := int(weights[1:].sum()) - spare) <= 0:
        return []
    (i, j, driven) = point.roads
    others = np.arange(1, cities)
    ends = np.append(i, others), np.append(j, np.full(cities - 1, cities))
    capacity = np.append(driven, (2 * weights * (1 - point.skip) / needed)[1:])
    is_source = np.arange(cities + 1) == 0
    sink_of = np.append(np.full(cities, -1), 0)
    representative = city_representatives(point)
    rows = []
    for _ in range(PARAMS.cuts):
        network = FlowNetwork.of(cities + 1, *ends, capacity)
        _, sets = violated_cuts(network, is_source, sink_of, np.array([2.0]), PARAMS.min_violation)
        if not len(sets):
            break
        inside = sets[0, representative]
        outside = others[~inside[1:]]
        skips = terms(model.skip[outside], -2 * weights[outside])
        rhs = 2 * (needed - int(weights[outside].sum()))
        in_all_cars = packed(np.tile(inside, model.cars))
        rows.append(Row(("prize", str(scale)), (in_all_cars,), skips, rhs, False, needed))
        capacity[: len(i)][inside[i] != inside[j]] = 2
    return rows
