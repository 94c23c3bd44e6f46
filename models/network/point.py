"""A solution of a case's LP, in the forms that cuts and splits need."""

from functools import cached_property

import numpy as np

from models.network.layout import DRIVE, TURN, Columns, Ids, Layout
from qcars import Solution
from qcars.numeric import Bools, Floats, Ints

SUPPORT, FRACTIONAL = 1e-6, 1e-5


def totals(groups: Ints, values: Floats, count: int = 0) -> Floats:
    """The sum of the values in each group."""
    return np.bincount(groups, values, count).astype(np.float64)


class Point:
    """
    Attributes:
        drives: The drives above 0, and `driven` their values.
        turn, skip, idle: Values, indexed like the variables.
        may_turn: Which turns the case still allows.
        links: The LP's drives and turns, most promising first, as rows of two nodes.
    """

    def __init__(
        self, layout: Layout, columns: Columns, values: Floats, reduced: Floats, alive: Ids
    ) -> None:
        self.layout = layout
        self.is_whole = bool(np.abs(values - np.rint(values)).max() <= FRACTIONAL)
        is_drive, first = columns.kind == DRIVE, int(layout.turn[0, 0, 0])
        used = np.flatnonzero(is_drive & (values > SUPPORT))
        self.drives, self.driven = columns.take(used), values[used]
        small, is_small = np.zeros(layout.size - first), columns.kind >= TURN
        small[columns.id[is_small] - first] = values[is_small] * (values[is_small] > SUPPORT)
        self.turn, self.skip, self.idle = (
            small[ids - first] for ids in (layout.turn, layout.skip, layout.idle)
        )
        allowed = np.zeros(len(small), dtype=bool)
        allowed[alive[np.searchsorted(alive, first) :] - first] = True
        self.may_turn: Bools = allowed[layout.turn - first]
        edges = np.flatnonzero(is_drive | (columns.kind == TURN))
        edges = edges[np.argsort(reduced[edges], kind="stable")]
        self.links = np.column_stack([columns.tail[edges], columns.head[edges]]).astype(np.int64)

    @cached_property
    def turns(self) -> tuple[Ints, Ints, Floats]:
        """The two nodes and the value of each turn above 0."""
        car, other, city = np.nonzero(self.turn)
        cities = self.layout.cities
        return car * cities + city, other * cities + city, self.turn[car, other, city]

    @cached_property
    def edges(self) -> tuple[Ints, Ints, Floats]:
        """The same for the edges of the network: drives, and turns that change the car."""
        changes = self.turns[0] != self.turns[1]
        drives = self.drives.tail, self.drives.head, self.driven
        tail, head, value = (
            np.concatenate([a, b[changes]]) for a, b in zip(drives, self.turns, strict=True)
        )
        return tail, head, value

    @cached_property
    def roads(self) -> tuple[Ints, Ints, Floats]:
        """The same for pairs of cities, whatever the car and the direction."""
        cities = self.layout.cities
        i, j = self.drives.tail.astype(np.int64) % cities, self.drives.head % cities
        pairs, places = np.unique(np.minimum(i, j) * cities + np.maximum(i, j), return_inverse=True)
        return pairs // cities, pairs % cities, totals(places, self.driven)

    def crossings(self, sets: Bools) -> Floats:
        """For each set of nodes."""
        tail, head, value = self.edges
        return (sets[:, tail] != sets[:, head]) @ value

    def tour(self) -> Solution:
        """Follow a whole point from the base. If it is no tour, the checker will say so."""
        cities, onward = self.layout.cities, dict[int, list[int]]()
        drives = zip(
            self.drives.tail.tolist(), self.drives.head.tolist(), self.driven.tolist(), strict=True
        )
        for tail, head, value in drives:
            for _ in range(round(value)):
                onward.setdefault(tail, []).append(head)
                if not self.layout.is_directed:
                    onward.setdefault(head, []).append(tail)
        leaves_in = self.turn.sum(axis=0).argmax(axis=0).tolist()
        tour, cars = [0], []
        while ahead := onward.get(node := leaves_in[tour[-1]] * cities + tour[-1]):
            following = ahead.pop()
            if not self.layout.is_directed:
                onward[following].remove(node)
            tour.append(following % cities)
            cars.append(node // cities)
            if tour[-1] == 0:
                break
        return Solution(tour, cars)
