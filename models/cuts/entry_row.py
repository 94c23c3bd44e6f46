"""Writes "the tour enters this set of nodes" with as few terms as it can."""

from typing import NamedTuple

import numpy as np

from models.search.layout import Layout
from models.search.subproblem import Row
from qcars.compiled import kernel
from qcars.numeric import Bools, Floats, Ints


class _Terms(NamedTuple):
    columns: Ints
    values: Floats
    turn_values: Ints


def entry_rows(layout: Layout, sets: Bools, excuses: Ints) -> list[Row]:
    """For each set, indexed [arriving or leaving, car, city]: arcs into it + excuse >= 1.

    An excuse is the column of `skip` or `idle` that frees the tour from entering, or -1.
    """
    room = layout.drive.size + layout.turn.size + layout.cities + 1
    terms = _Terms(np.empty(room, dtype=np.int64), np.empty(room), np.empty_like(layout.turn))
    rows = []
    for inside, excuse in zip(np.ascontiguousarray(sets), excuses.tolist(), strict=True):
        count = write_drives(layout.drive, inside, terms)
        count, rhs = write_turns(layout.turn, layout.skip, excuse, terms, count)
        rows.append(Row(terms.columns[:count].copy(), terms.values[:count].copy(), rhs))
    return rows


@kernel
def write_drives(drive: Ints, inside: Bools, terms: _Terms) -> int:
    """A car's arcs into a set are its arrivals there less its arcs within, and likewise for the
    departures from the rest. Whichever side is smaller is written out."""
    arriving, leaving, count = inside[0], inside[1], 0
    cars, cities = arriving.shape
    for car in range(cars):
        for other in range(cars):
            for city in range(cities):
                terms.turn_values[car, other, city] = leaving[other, city] > arriving[car, city]
    for car in range(cars):
        size = 0
        for city in range(cities):
            size += arriving[car, city]
        side = 2 * size <= cities
        for i in range(cities):
            for other in range(cars):
                if side:
                    terms.turn_values[car, other, i] += arriving[car, i]
                else:
                    terms.turn_values[other, car, i] += not leaving[car, i]
            if leaving[car, i] == side:
                for j in range(cities):
                    if j != i and arriving[car, j] == side:
                        terms.columns[count], terms.values[count] = drive[car, i, j], -1.0
                        count += 1
    return count


@kernel
def write_turns(
    turn: Ints, skip: Ints, excuse: int, terms: _Terms, count: int
) -> tuple[int, float]:
    """A city's turns add up to 1 - skip, which replaces them where most are in the row."""
    cars, rhs = len(turn), 1.0
    for city in range(len(skip)):
        present = 0
        for car in range(cars):
            for other in range(cars):
                present += terms.turn_values[car, other, city] > 0
        shift = int(2 * present > cars * cars)
        for car in range(cars):
            for other in range(cars):
                if terms.turn_values[car, other, city] != shift:
                    terms.columns[count] = turn[car, other, city]
                    terms.values[count] = terms.turn_values[car, other, city] - shift
                    count += 1
        rhs -= shift
        if (skip[city] == excuse) != shift:
            terms.columns[count], terms.values[count] = skip[city], 1 - 2 * shift
            count += 1
        if skip[city] == excuse:
            excuse = -1
    if excuse >= 0:
        terms.columns[count], terms.values[count] = excuse, 1.0
        count += 1
    return count, rhs
