"""The case that holds every tour."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from models.network.layout import TURN, Layout
from models.network.long_rows import dominance_rows, long_rows, out_of_order, twins
from models.search.case import PERMANENT, Case, still_possible
from qcars import Solution
from qcars.numeric import Floats, Ints, largest_finite

_FIRST_DRIVES, _FIRST_RENTALS = 3, 1
_MOST_FIRST_TURNS = 2_000


def root_case(layout: Layout, tour: Solution | None) -> Case:
    """The LP starts with the cheapest few drives and rentals of each node, and with `tour`."""
    ids = layout.all_ids()
    columns, none = layout.columns(ids), np.zeros(len(ids), dtype=bool)
    empty = np.zeros(0, dtype=np.int64)
    case = Case(
        "",
        Fraction(0),
        ids,
        ~none,
        none,
        none,
        none,
        (),
        np.ones(layout.shape.rows, dtype=bool),
        empty,
        empty,
    )
    instance = layout.instance
    alive = still_possible(layout, columns, ~case.holds(out_of_order(layout, twins(instance))))
    first: list[Ints] = [
        layout.drives(*_cheapest(instance.cost, _FIRST_DRIVES)),
        layout.turn[:, :, 0].ravel(),
    ]
    if layout.turn.size <= _MOST_FIRST_TURNS:
        first.append(layout.turn.ravel())
        if layout.charges is None:
            tail, head = _cheapest(instance.fee, _FIRST_RENTALS)
            first.append((layout.nodes + tail) * layout.cities + head % layout.cities)
    if tour:
        first.append(layout.ids_of_tour(tour))
    working = case.holds(np.concatenate(first)) | (columns.kind >= TURN) & (
        columns.tail == columns.head
    )
    case = replace(case, alive=alive, working=working).with_columns(alive)
    return case.with_rows(long_rows(layout) + dominance_rows(layout), PERMANENT)


def _cheapest(prices: Floats, few: int) -> tuple[Ints, Ints]:
    """Pairs of nodes: for each, its best few ways out and in, once each city's share is off."""
    cities, tails, heads = prices.shape[1], list[Ints](), list[Ints]()
    few, city, dearest = min(few, cities - 1), np.arange(cities)[:, None], largest_finite(prices)
    for car, matrix in enumerate(prices):
        net = np.minimum(matrix, 2 * dearest + 1)
        np.fill_diagonal(net, np.inf)
        for _ in range(3):
            net -= np.partition(net, few - 1, axis=1)[:, few - 1, None] / 2
            net -= np.partition(net, few - 1, axis=0)[few - 1] / 2
        out, into = (np.argpartition(m, few - 1, axis=1)[:, :few] for m in (net, net.T))
        each = np.broadcast_to(city, out.shape)
        tails += car * cities + each, car * cities + into
        heads += car * cities + out, car * cities + each
    return np.ravel(tails), np.ravel(heads)
