"""A car must drive from where it is rented to where it is left.

Directed arcs say so by themselves. With these cuts, undirected edges give the same bound from
half as many columns.
"""

import numpy as np

from models.cuts.max_flow import Network, short_cuts
from models.cuts.spreading import node_leaders
from models.network.point import Point, totals
from models.network.rows import Row, packed, terms

_VIOLATION = 0.02

_NESTED = 2


def path_cuts(point: Point) -> list[Row]:
    """The tour enters a set of nodes S as often as it leaves:

    δ(S) ≥ 2 Σ turn over the turns that lead out of S, and likewise over those that lead in.
    """
    layout, drives = point.layout, point.drives
    if layout.is_directed or layout.cars == 1:
        return []
    cars, nodes, leader, rows = (
        layout.cars,
        layout.nodes,
        node_leaders(point, True),
        dict[Row, None](),
    )
    changes = point.turn * ~np.eye(cars, dtype=bool)[:, :, None]
    surplus = (changes.sum(axis=1) - changes.sum(axis=0)).ravel()
    ends = np.flatnonzero(np.abs(surplus) > 1e-9)
    # After the network's nodes come a sink for each car, and the source.
    sink_of = np.concatenate([np.full(nodes, -1), np.arange(cars), [-1]])
    is_source = np.arange(nodes + cars + 1) == nodes + cars
    for name, wanted in (("leave", surplus[ends]), ("enter", -surplus[ends])):
        outer = np.where(wanted > 0, nodes + ends // layout.cities, nodes + cars)
        one, other = np.concatenate([drives.tail, ends]), np.concatenate([drives.head, outer])
        capacity = np.concatenate([point.driven, np.abs(wanted)])
        demand = totals(ends // layout.cities, np.maximum(wanted, 0), cars)
        for _ in range(_NESTED):
            network = Network.of(len(sink_of), one, other, capacity)
            _, sets = short_cuts(network, is_source, sink_of, demand, _VIOLATION)
            if not len(sets):
                break
            for inside in sets[:, leader]:
                layers = inside.reshape(cars, -1)
                out = layers[:, None] & ~layers[None]
                counted = (out if name == "leave" else out.swapaxes(0, 1)) & point.may_turn
                rows[Row((name,), (packed(inside),), terms(layout.turn[counted], -2), 0)] = None
            # With this cut's drives widened, the next lies further on.
            joined = sets.max(axis=0)
            capacity[: len(point.driven)][joined[drives.tail] != joined[drives.head]] = 2
    return list(rows)
