"""The rows of the `tight` model that run over all cities, and the order among similar cars."""

from itertools import permutations

import numpy as np

from models.network.layout import Ids, Layout
from models.network.rows import Row, terms
from qcars import Instance
from qcars.weights import quota_weights, weight_scale

# With more, a solver's tolerance of 1e-6 on a column could hide a whole unit of bonus.
LARGEST_TOTAL_WEIGHT = 500_000


def long_rows(layout: Layout) -> list[Row]:
    rows, alone = [], layout.turn[:, :, 0].diagonal()
    for car in range(layout.cars):
        rows.append(Row(("start", car), (), terms(layout.starts[car], 1), 1, equal=True))
        rows.append(Row(("end", car), (), terms(layout.ends[car], 1), 1, equal=True))
        # idle[c] ≥ Σ turn[d,d,0] over d ≠ c: a car that drives the whole tour drives alone.
        idle_or_alone = np.where(np.arange(layout.cars) == car, layout.idle[car], alone)
        rows.append(
            Row(
                ("alone", car),
                (),
                terms(idle_or_alone, np.where(idle_or_alone == layout.idle[car], 1, -1)),
                0,
            )
        )
    if layout.optional.any():
        weights = quota_weights(layout.instance, LARGEST_TOTAL_WEIGHT, relax=True).of_city
        scale = weight_scale(layout.instance, LARGEST_TOTAL_WEIGHT)
        skips = terms(layout.skip[layout.optional], -weights[layout.optional])
        spare = (layout.instance.total_bonus - layout.instance.required_bonus) * scale // 1
        rows.append(Row(("quota", str(scale)), (), skips, -spare))
    return rows


def dominance_rows(layout: Layout) -> list[Row]:
    """idle[worse] ≥ idle[better]: an idle car could replace one that is nowhere cheaper."""
    return [
        Row(("dominates", better, worse), (), terms(layout.idle[[worse, better]], [1, -1]), 0)
        for better, worse in permutations(range(layout.cars), 2)
        if _is_no_dearer(layout.instance, better, worse)
        and (better < worse or not _is_no_dearer(layout.instance, worse, better))
    ]


def twins(instance: Instance) -> list[list[int]]:
    """The groups of two or more cars that are the same in every cost and fee."""
    groups: list[list[int]] = []
    for car in range(instance.n_cars):
        for group in groups:
            if _is_no_dearer(instance, car, group[0]) and _is_no_dearer(instance, group[0], car):
                group.append(car)
                break
        else:
            groups.append([car])
    return [group for group in groups if len(group) > 1]


def out_of_order(layout: Layout, groups: list[list[int]]) -> Ids:
    """Twins can be renamed so that they drive in the order of their numbers. These turns cannot
    occur then: a later twin as the first car, or from one twin to any but the next."""
    barred = np.zeros(layout.turn.shape, dtype=bool)
    for group in groups:
        barred[:, group[1:], 0] = True
        for (place, car), (later, other) in permutations(enumerate(group), 2):
            barred[car, other, 1:] = later != place + 1
    return layout.turn[barred]


def _is_no_dearer(instance: Instance, car: int, other: int) -> bool:
    return all((prices[car] <= prices[other]).all() for prices in (instance.cost, instance.fee))
