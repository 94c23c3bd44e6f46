"""Adds up rows, each times its multiplier. All numbers are integers, and none can overflow."""

import numpy as np

from qcars.certificate.entries import index
from qcars.certificate.model import DRIVE, RENTAL, SKIP, TURN, Columns, Model
from qcars.certificate.rows import Row
from qcars.numeric import Bools


def combination(
    model: Model, columns: Columns, core: dict[int, int], named: list[tuple[Row, int]]
) -> tuple[int, np.ndarray]:
    """The right-hand side of the sum, and its factor for each column."""
    rhs, total = _of_core_rows(model, columns, core)
    is_edge = (columns.kind == DRIVE) | (columns.kind == TURN)
    cutsets = [(inside, row.sign * y) for row, y in named for inside in row.sets]
    total[is_edge] += _of_cutsets(columns.tail[is_edge], columns.head[is_edge], cutsets)

    # The columns are in the order of their ids, and so the drives and rentals come first.
    arcs = np.count_nonzero(columns.kind < TURN)
    others = np.arange(arcs, len(total))
    other_columns = columns.only(others)
    for row, y in named:
        rhs += row.rhs * y
        _add(total, others, row.factors(other_columns), y)
        if len(row.arcs) and arcs:
            nearest = np.unique(np.searchsorted(columns.id[: arcs - 1], row.arcs))
            listed = nearest[np.isin(columns.id[nearest], row.arcs)]
            _add(total, listed, row.factors(columns.only(listed)), y)
    return rhs, total


def _add(total: np.ndarray, places: np.ndarray, factors: np.ndarray, y: int) -> None:
    used = np.flatnonzero(factors)
    total[places[used]] += factors[used].astype(object) * y


def _of_core_rows(model: Model, c: Columns, core: dict[int, int]) -> tuple[int, np.ndarray]:
    """The equations that have numbers and no names: flow conservation, and then the visits.

    What leaves a vertex by a drive or rental has come by a turn, and the other way round.
    """
    flow_families = 2 if model.is_directed else 1
    first_visit = (flow_families + 2 * model.has_rentals) * model.vertices
    y = np.zeros(first_visit + model.cities, dtype=object)
    for number, multiplier in core.items():
        y[index(number, len(y), "core row")] = multiplier
    families = y[:first_visit].reshape(-1, model.vertices)
    visit = y[first_visit:]
    # Without directions, the degree row stands for both.
    flows = [(DRIVE, c.kind == TURN, families[0], families[flow_families - 1])]
    if model.has_rentals:
        flows.append((RENTAL, (c.kind == TURN) & (c.tail != c.head), families[-2], families[-1]))

    total = np.zeros(len(c.id), dtype=object)
    for kind, is_counted, leaving, arriving in flows:
        is_arc = c.kind == kind
        total[is_arc] = leaving[c.tail[is_arc]] + arriving[c.head[is_arc]]
        total[is_counted] -= leaving[c.head[is_counted]] + arriving[c.tail[is_counted]]
    is_visit = (c.kind == TURN) | (c.kind == SKIP)
    total[is_visit] += visit[c.city[is_visit]]
    return sum(visit), total


def _of_cutsets(tail: np.ndarray, head: np.ndarray, cutsets: list[tuple[Bools, int]]) -> np.ndarray:
    """For each edge, the sum of the multipliers of the sets that it crosses, eight at a time."""
    of_set: dict[bytes, int] = {}
    for inside, y in cutsets:
        of_set[inside.tobytes()] = of_set.get(inside.tobytes(), 0) + y
    # Machine integers are far quicker, and are used only where no sum can overflow them.
    dtype = np.int64 if sum(map(abs, of_set.values())) < 2**63 else object
    total = np.zeros(len(tail), dtype=dtype)
    entries = list(of_set.items())
    for first in range(0, len(entries), 8):
        sums = [0]
        sets = []
        for flags, y in entries[first : first + 8]:
            sums += [earlier + y for earlier in sums]
            sets.append(np.frombuffer(flags, dtype=bool))
        # Bit k of a vertex says whether set k holds it, and `sums` has one for each choice of bits.
        bits = np.packbits(sets, axis=0, bitorder="little")[0]
        total += np.array(sums, dtype=dtype)[bits[tail] ^ bits[head]]
    return total.astype(object)
