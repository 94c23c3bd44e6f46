"""Rentals form a chain from the base, each starting where the last one ended."""

import numpy as np

from models.cuts.max_flow import minimum_cuts
from models.search.layout import Layout
from models.search.subproblem import Row
from qcars.numeric import Floats


def rental_cuts(layout: Layout, point: Floats) -> list[Row]:
    arcs = point[layout.rental].sum(axis=0)
    tail, head = np.nonzero(arcs > 1e-6)
    targets = np.unique(head[head > 0])
    alone = np.eye(layout.cities, dtype=bool)
    demand = arcs.sum(axis=0)[targets]
    flows, inside = minimum_cuts(tail, head, arcs[tail, head], alone[0], alone[targets], demand)
    rows = []
    changes = layout.turn[~np.eye(layout.cars, dtype=bool)]
    from models.cuts.connectivity import _distinct_violated
    for k in _distinct_violated(inside, demand - flows):
        within = layout.rental[:, inside[k]][:, :, inside[k]]
        within = within[within >= 0]
        rest = changes[:, inside[k] & ~alone[targets[k]]].ravel()
        rows.append(Row(np.concatenate([within, rest]), np.repeat([-1.0, 1.0], [len(within), len(rest)]), 0.0))
    return rows
