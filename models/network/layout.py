"""The numbering of the `tight` model's columns and rows. docs/certificates.md states it.

The model is a network with a layer for each car: node `c * cities + i` is city i in car c. A tour
is a cycle in it, whose edges are the `drive` columns within a layer and the `turn` columns
between two.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.formulations.fees import separate
from qcars import Instance, Solution, check
from qcars.numeric import Bools, Floats, Ints
from qcars.weights import quota_weights

DRIVE, RENTAL, TURN, SKIP, IDLE = range(5)
Ids = NDArray[np.int32]


class Columns(NamedTuple):
    """Some columns, in the order of their ids.

    Attributes:
        tail, head: The nodes that a drive, rental or turn leads from and to. For `skip` both are
            the city, and for `idle` the car.
        upper: 1, or 2 for an edge that a tour may drive out and back.
    """

    id: Ids
    kind: NDArray[np.int8]
    tail: Ids
    head: Ids
    upper: NDArray[np.int8]

    def take(self, chosen: Bools | Ints) -> "Columns":
        return Columns._make(values[chosen] for values in self)


class Shape(NamedTuple):
    """Where each family of the rows that never change begins. `leave` begins at 0.

    Undirected edges have one row for `leave` and `arrive`. Without `rental`, `rent` is -1.
    """

    cities: int
    arrive: int
    rent: int
    drop: int
    visit: int
    rows: int


class Layout:
    """The small tables hold ids, and are indexed like their variables."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.cars, self.cities = cars, cities = instance.n_cars, instance.n_cities
        self.nodes = nodes = cars * cities
        self.is_directed = not instance.is_symmetric
        self.charges = separate(instance.fee)
        sizes = nodes * cities, nodes * cities, cars * nodes, cities, cars
        self._starts = np.cumsum([0, *sizes])
        self.size = int(self._starts[-1])
        self.turn = self._ids_of(TURN).reshape(cars, cars, cities)
        self.skip, self.idle = self._ids_of(SKIP), self._ids_of(IDLE)
        turn_fees = self.charges.of_turns() if self.charges else np.zeros(self.turn.shape)
        self._small_costs = np.concatenate([turn_fees.ravel(), np.zeros(cities + cars)])

        arrive = nodes * self.is_directed
        rent = arrive + nodes
        visit = rent if self.charges else rent + 2 * nodes
        self.shape = Shape(
            cities, arrive, -1 if self.charges else rent, rent + nodes, visit, visit + cities
        )

        self.weights, required = quota_weights(instance, 2**60, relax=True)
        self.may_skip = int(self.weights.sum()) - required
        bonus, spare = instance.exact_bonus, instance.total_bonus - instance.required_bonus
        self.optional = np.array([i > 0 and bonus[i] <= spare for i in range(cities)])
        # The cities that meet the quota together with the base alone.
        lacking = instance.required_bonus - bonus[0]
        self.suffices = np.array([i > 0 and bonus[i] >= lacking for i in range(cities)])

        # Each marks turns of which a tour takes one, or else the car is idle.
        car, other, city = np.indices(self.turn.shape)
        self.is_hand_over = (car != other) | (city == 0)
        self.starts = [
            np.append(self.turn[:, c][self.is_hand_over[:, c]], self.idle[c]) for c in range(cars)
        ]
        self.ends = [
            np.append(self.turn[c][self.is_hand_over[c]], self.idle[c]) for c in range(cars)
        ]

    def _ids_of(self, kind: int) -> Ids:
        return np.arange(self._starts[kind], self._starts[kind + 1], dtype=np.int32)

    def all_ids(self) -> Ids:
        """Every column of the model but those of closed roads and returns."""
        roads = ~np.eye(self.cities, dtype=bool)
        drives = (self.instance.cost < np.inf) & (roads if self.is_directed else np.triu(roads))
        rentals = (self.instance.fee < np.inf) & roads & (self.charges is None)
        parts = (
            np.flatnonzero([drives, rentals]),
            self.turn.ravel(),
            self.skip[self.optional],
            self.idle,
        )
        return np.concatenate(parts, dtype=np.int32)

    def columns(self, ids: Ids) -> Columns:
        cities, bounds = self.cities, np.searchsorted(ids, self._starts)
        kind = np.repeat(np.arange(5, dtype=np.int8), np.diff(bounds))
        arcs, turns = (
            ids[: bounds[TURN]],
            ids[bounds[TURN] : bounds[SKIP]] - int(self._starts[TURN]),
        )
        tails, j = np.divmod(arcs, cities)
        tails[bounds[RENTAL] :] -= self.nodes
        car, heads = np.divmod(turns, self.nodes)
        others = ids[bounds[SKIP] :] - self._starts[kind[bounds[SKIP] :]]
        i = tails % cities
        upper = np.ones(len(ids), dtype=np.int8)
        if not self.is_directed and self.suffices.any():
            upper[: bounds[RENTAL]] += ((i == 0) & self.suffices[j])[: bounds[RENTAL]]
        tail = np.concatenate([tails, car * cities + heads % cities, others], dtype=np.int32)
        return Columns(
            ids, kind, tail, np.concatenate([tails - i + j, heads, others], dtype=np.int32), upper
        )

    def costs(self, ids: Ids) -> Floats:
        drives, rentals, small = np.split(
            ids, np.searchsorted(ids, self._starts[RENTAL : TURN + 1])
        )
        return np.concatenate(
            [
                self.instance.cost.ravel()[drives],
                self.instance.fee.ravel()[rentals - self._starts[RENTAL]],
                self._small_costs[small - self._starts[TURN]],
            ]
        )

    def drives(self, tail: Ints, head: Ints) -> Ints:
        """The ids of the drives between these nodes."""
        if not self.is_directed:
            tail, head = np.minimum(tail, head), np.maximum(tail, head)
        return tail * self.cities + head % self.cities

    def between(self, i: int, j: int) -> Ints:
        """The drives between two cities, in any car and direction, ordered by car."""
        layers = np.arange(self.cars) * self.cities
        return np.unique([self.drives(layers + i, layers + j), self.drives(layers + j, layers + i)])

    def fates(self, city: int) -> Ids:
        """The columns of a city of which a tour takes exactly one."""
        return np.append(self.turn[:, :, city], self.skip[city])

    def ids_of_tour(self, solution: Solution) -> Ints:
        """The columns that a tour takes; an edge driven twice is there twice."""
        tour, cars = np.array(solution.tour), np.array(solution.cars)
        layers, parts = cars * self.cities, list[Ints]()
        parts += (
            self.drives(layers + tour[:-1], layers + tour[1:]),
            self.turn[np.roll(cars, 1), cars, tour[:-1]],
        )
        parts += np.delete(self.skip, tour), np.delete(self.idle, cars)
        if self.charges is None and len(set(solution.cars)) > 1:
            stretches = check(self.instance, solution).stretches
            places = [
                (s.car * self.cities + s.cities[0]) * self.cities + s.cities[-1] for s in stretches
            ]
            parts.append(self._starts[RENTAL] + np.array(places))
        return np.concatenate(parts)
