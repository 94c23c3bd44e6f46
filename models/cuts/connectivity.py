"""The tour must reach, from the base, every city that it visits and every car that it uses."""

import numpy as np

from models.cuts.entry_row import entry_rows
from models.cuts.max_flow import minimum_cuts
from models.search.layout import Layout
from models.search.subproblem import Row
from qcars.numeric import Bools, Floats, Ints

_VIOLATION = 0.02
_SUPPORT = 1e-6


def subtour_cuts(layout: Layout, point: Floats) -> list[Row]:
    """Sets of cities, whatever the car."""
    arcs = point[layout.drive].sum(axis=0)
    tail, head = np.nonzero(arcs > _SUPPORT)
    alone = np.eye(layout.cities, dtype=bool)
    visits = 1 - point[layout.skip[1:]]
    flows, inside = minimum_cuts(tail, head, arcs[tail, head], alone[0], alone[1:], visits)
    chosen = _distinct_violated(inside, visits - flows)
    shape = (len(chosen), 2, layout.cars, layout.cities)
    return _city_rows(layout, np.broadcast_to(inside[chosen, None, None], shape), chosen + 1)


def layered_cuts(layout: Layout, point: Floats) -> list[Row]:
    """Sets of (car, city): a city must be reached by driving and by hand-overs that take place."""
    alone = np.eye(layout.cities, dtype=bool)[1:, None, None]
    sinks = np.broadcast_to(alone, (layout.cities - 1, 2, layout.cars, layout.cities))
    chosen, sets = _network_cuts(layout, point, sinks, 1 - point[layout.skip[1:]])
    return _city_rows(layout, sets, chosen + 1)


def car_cuts(layout: Layout, point: Floats) -> list[Row]:
    """A car is rented once, so the other cars must bring the traveller to it."""
    sinks = np.zeros((layout.cars, 2, layout.cars, layout.cities), dtype=bool)
    sinks[:] = np.eye(layout.cars, dtype=bool)[:, None, :, None]
    sinks[:, 0, :, 0] = False
    chosen, sets = _network_cuts(layout, point, sinks, 1 - point[layout.idle])
    return entry_rows(layout, sets, layout.idle[chosen])


def _network_cuts(
    layout: Layout, point: Floats, sinks: Bools, demand: Floats
) -> tuple[Ints, Bools]:
    arcs = np.flatnonzero(point > _SUPPORT)
    arcs = arcs[layout.tail[arcs] >= 0]
    tail, head = layout.tail[arcs], layout.head[arcs]
    is_source = np.zeros(sinks.shape[1:], dtype=bool)
    is_source[0, :, 0] = True
    flows, inside = minimum_cuts(
        tail, head, point[arcs], is_source.ravel(), sinks.reshape(len(sinks), -1), demand
    )
    chosen = _distinct_violated(inside, demand - flows)
    sets = inside[chosen].reshape(-1, *is_source.shape)
    # A node without flow may lie on either side; beside its twin it gives a shorter row.
    unused = np.ones(is_source.size, dtype=bool)
    unused[head] = False
    unused = unused.reshape(is_source.shape) & ~is_source
    sets |= unused & sets.any(axis=1, keepdims=True)
    return chosen, sets


def _distinct_violated(sets: Bools, violation: Floats) -> Ints:
    """The most violated target of each set."""
    chosen: dict[bytes, int] = {}
    for target in np.argsort(-violation, kind="stable")[: np.count_nonzero(violation > _VIOLATION)]:
        chosen.setdefault(sets[target].tobytes(), target)
    return np.array(list(chosen.values()), dtype=np.int64)


def _city_rows(layout: Layout, sets: Bools, targets: Ints) -> list[Row]:
    """Skipping the target is no excuse if the quota cannot be met without the set's cities."""
    needed = sets[:, 0].all(axis=1) @ layout.weights > layout.may_skip
    return entry_rows(layout, sets, np.where(needed, -1, layout.skip[targets]))
