"""2-matching cuts on the edges of all cars together: a tour crosses any border an even number
of times."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from models.search.layout import Layout
from models.search.subproblem import Row
from qcars.numeric import Bools, Floats

_VIOLATION = 0.05


def blossom_cuts(layout: Layout, point: Floats) -> list[Row]:
    """Handles are the components of the fractional edges, and teeth the heavy edges out of them."""
    arcs = point[layout.drive].sum(axis=0)
    edges = arcs + arcs.T
    rows, tried = [], set()
    for margin in (0.01, 0.3):
        fractional = csr_array((edges > margin) & (edges < 1 - margin))
        _, labels = connected_components(fractional, directed=False)
        for label in np.flatnonzero(np.bincount(labels) >= 3):
            handle = labels == label
            if handle.tobytes() not in tried:
                tried.add(handle.tobytes())
                rows += _blossom(layout, edges, handle)
    return rows


def _blossom(layout: Layout, edges: Floats, handle: Bools) -> list[Row]:
    if 2 * handle.sum() > len(handle):
        handle = ~handle
    border = np.outer(handle, ~handle) & (edges > 1e-6)
    teeth = border & (edges > 0.5)
    if border.any() and teeth.sum() % 2 == 0:
        nearest_half = np.where(border, np.abs(edges - 0.5), np.inf).argmin()
        teeth.flat[nearest_half] ^= True
    # One tooth is not enough: the tour out and back drives its edge twice.
    if teeth.sum() < 3 or (1 - edges[teeth]).sum() + edges[border & ~teeth].sum() > 1 - _VIOLATION:
        return []
    counted = np.outer(handle, handle) | teeth | teeth.T
    np.fill_diagonal(counted, False)
    columns = np.concatenate([layout.drive[:, counted].ravel(), layout.skip[handle]])
    return [Row(columns, -np.ones(len(columns)), -float(handle.sum() + teeth.sum() // 2))]
