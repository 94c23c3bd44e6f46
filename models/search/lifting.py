"""Carries the tight cuts and the columns of a solved relaxation over to a model above it.

A cut holds for every tour whatever the prices, so it is valid there too. The columns are a hint.
"""

from dataclasses import replace

import numpy as np

from models.network.layered_model import DRIVE, TURN, LayeredModel
from models.network.rows import Row, packed, terms, unpacked
from models.search.node import PERMANENT, Node
from qcars.numeric import Ints

# The cuts of one car that speak only of sets of cities and of skips.
_ON_CITIES = "needed", "subtour", "prize", "cover"


def with_start_from(lower: LayeredModel, solved: Node, model: LayeredModel, root: Node) -> Node:
    """`lower` has one car, or the same cars as `model`."""
    is_tight = ~solved.basic_rows[lower.offsets.end :] & (solved.ages != PERMANENT)
    cuts = [row for row, tight in zip(solved.rows, is_tight, strict=True) if tight]
    if lower.cars < model.cars:
        cuts = [_in_all_cars(lower, row, model) for row in cuts if row.definition[0] in _ON_CITIES]
        ids = _drives_in_all_cars(lower, solved, model)
    else:
        ids = np.append(solved.ids[solved.in_lp], _rentals_between_hand_overs(solved, model))
    return replace(root, in_lp=root.in_lp | root.flags_of(ids)).with_rows(cuts)


def _in_all_cars(lower: LayeredModel, row: Row, model: LayeredModel) -> Row:
    skips, factors = np.frombuffer(row.terms, "<i4").reshape(-1, 2).T
    sets = (packed(np.tile(inside, model.cars)) for inside in unpacked(row.sets, lower.cities))
    return row._replace(sets=tuple(sets), terms=terms(model.skip[skips - lower.skip[0]], factors))


def _drives_in_all_cars(lower: LayeredModel, solved: Node, model: LayeredModel) -> Ints:
    """Each road of the LP in its cheapest car, and the roads of its basis in every car."""
    columns, cities = lower.columns(solved.ids), model.cities
    is_drive, ids = columns.kind == DRIVE, list[Ints]()
    in_lp = columns.take(is_drive & solved.in_lp & solved.unfixed)
    used = columns.take(is_drive & (solved.basic | solved.at_upper))
    # One car may be symmetric where the cars are not.
    for way in (1, -1) if model.is_directed and not lower.is_directed else (1,):
        i, j = (in_lp.tail, in_lp.head)[::way]
        layer = model.instance.cost[:, i, j].argmin(axis=0) * cities
        ids.append(model.drives(layer + i, layer + j))
        i, j = (used.tail, used.head)[::way]
        ids += (model.drives(car * cities + i, car * cities + j) for car in range(model.cars))
    return np.concatenate(ids)


def _rentals_between_hand_overs(solved: Node, model: LayeredModel) -> Ints:
    """For each car, from each city where the basis rents it to each where it leaves it."""
    turns = model.columns(solved.ids[solved.basic | solved.at_upper])
    turns = turns.take((turns.kind == TURN) & (turns.tail != turns.head))
    rented, left = np.meshgrid(np.unique(turns.head), np.unique(turns.tail))
    is_one_car = rented // model.cities == left // model.cities
    return model.rentals(rented[is_one_car], left[is_one_car])
