"""A tour crosses any border an even number of times.

So for a set of nodes S and an odd number of teeth on its border, each of which a tour takes at
most once, it either misses a tooth or crosses elsewhere too:

    δ(S) − 2 Σ teeth ≥ 1 − the number of teeth.

A tooth is the crossing drives between two cities, or the crossing turns at one. The sets come
from a tree of minimum cuts (Letchford, Reinelt and Theis).
"""

import numpy as np

from models.cuts.max_flow import Network, fill_cut_tree
from models.cuts.spreading import city_leaders, node_leaders
from models.network.point import Point, totals
from models.network.rows import Row, packed, terms
from qcars.numeric import Bools, Floats, Ints
from qcars.system.kernels import kernel

_VIOLATION = 0.05
_NEGLIGIBLE = 0.01
# A round gives up to so many cuts, or one for every two cities.
_MOST_CUTS = 30


def blossom_cuts(point: Point) -> list[Row]:
    """Sets of cities, whatever the car."""
    sets = _handles(point.layout.cities, *point.roads)[: _most_cuts(point)]
    return (
        _rows(point, np.tile(sets[:, city_leaders(point)], point.layout.cars)) if len(sets) else []
    )


def layered_blossom_cuts(point: Point) -> list[Row]:
    """Sets of nodes."""
    layout, (tail, head, value) = point.layout, point.edges
    if layout.cars == 1:
        return []
    pairs, places = np.unique(
        np.minimum(tail, head) * layout.nodes + np.maximum(tail, head), return_inverse=True
    )
    sets = _handles(layout.nodes, *np.divmod(pairs, layout.nodes), totals(places, value))
    return _rows(point, sets[: _most_cuts(point), node_leaders(point)]) if len(sets) else []


def _most_cuts(point: Point) -> int:
    return max(_MOST_CUTS, point.layout.cities // 2)


def _handles(nodes: int, one: Ints, other: Ints, value: Floats) -> Bools:
    """The sets with a violated cut, the worst first. An edge above ½ is best taken as a tooth."""
    price = np.clip(np.minimum(value, 1 - value), 0, None)
    loose = price > _NEGLIGIBLE
    members, ends = np.unique(np.concatenate([one[loose], other[loose]]), return_inverse=True)
    # Node 0 of the tree stands for all nodes without a fractional edge.
    first, second = (ends + 1).reshape(2, -1)
    network = Network.of(len(members) + 1, first, second, price[loose])
    parent = np.zeros(len(members) + 1, dtype=np.int64)
    fill_cut_tree(network, parent, *np.zeros((2, len(parent)), dtype=bool))
    below = np.zeros((len(parent), len(parent)), dtype=bool)
    mark_descendants(parent, below)
    sets = np.zeros((len(members), nodes), dtype=bool)
    sets[:, members] = below[1:, 1:]
    border = sets[:, one] != sets[:, other]
    is_even = np.count_nonzero(border & (value > 0.5), axis=1) % 2 == 0
    slack = border @ price + is_even * np.where(border, np.abs(1 - 2 * value), 1).min(axis=1)
    order = np.argsort(slack, kind="stable")
    return sets[order[slack[order] < 1 - _VIOLATION]]


@kernel
def mark_descendants(parent: Ints, below: Bools) -> None:
    for node in range(1, len(parent)):
        above = node
        while above:
            below[above, node], above = True, parent[above]


def _rows(point: Point, sets: Bools) -> list[Row]:
    layout, (tail, head, value) = point.layout, point.edges
    cities, rows = layout.cities, []
    i, j = tail % cities, head % cities
    pairs, places = np.unique(np.minimum(i, j) * cities + np.maximum(i, j), return_inverse=True)
    # The tour out and back drives its road twice.
    may_be_tooth = (pairs >= cities) | ~layout.suffices[pairs % cities]
    for inside in sets:
        crossing = np.bincount(places, value * (inside[tail] != inside[head]))
        is_tooth = (crossing > 0.5) & may_be_tooth
        if is_tooth.sum() % 2 == 0:
            is_tooth[np.where(may_be_tooth, np.abs(crossing - 0.5), np.inf).argmin()] ^= True
        count = int(is_tooth.sum())
        if (
            count % 2
            and crossing.sum() - 2 * (crossing @ is_tooth) < 1 - count - _VIOLATION
            and may_be_tooth[is_tooth].all()
        ):
            low, high = np.divmod(pairs[is_tooth], cities)
            reason = "blossom", tuple(zip(low.tolist(), high.tolist(), strict=True))
            rows.append(
                Row(
                    reason,
                    (packed(inside),),
                    terms(_teeth(point, inside, low, high), -2),
                    1 - count,
                )
            )
    return rows


def _teeth(point: Point, inside: Bools, low: Ints, high: Ints) -> Ints:
    layout, layers = point.layout, inside.reshape(point.layout.cars, -1)
    car, tooth = np.nonzero(layers[:, low] != layers[:, high])
    one, other = car * layout.cities + low[tooth], car * layout.cities + high[tooth]
    parts = [layout.drives(one, other)] + [layout.drives(other, one)] * layout.is_directed
    at = low[low == high]
    crossing = (layers[:, None, at] != layers[None, :, at]) & point.may_turn[:, :, at]
    return np.concatenate([*parts, layout.turn[:, :, at][crossing]])
