"""Which column of the `tight` model is which variable."""

import numpy as np

from models.matrix import Compiled
from qcars import Instance, Solution
from qcars.numeric import Floats, Ints
from qcars.weights import quota_weights


class Layout:
    """Tables of columns, indexed like the variables. -1 stands on the diagonals.

    `drive` and `turn` are also the arcs of a network with two nodes for each car and city:
    arriving there in that car, and leaving. `tail` and `head` are -1 for the other columns.
    """

    def __init__(self, instance: Instance, compiled: Compiled) -> None:
        self.instance = instance
        self.cars, self.cities = instance.n_cars, instance.n_cities
        self.size = len(compiled.program.cost)
        self.drive, self.turn = compiled.columns["drive"], compiled.columns["turn"]
        self.rental = compiled.columns.get("rental", np.full_like(self.drive, -1))
        self.skip, self.idle = compiled.columns["skip"], compiled.columns["idle"]
        self.weights, required = quota_weights(instance, 2**60, relax=True)
        self.may_skip = int(self.weights.sum()) - required

        arriving, leaving = np.arange(2 * self.cars * self.cities).reshape(2, self.cars, -1)
        # The spare last entry takes what is written to column -1.
        tail, head = np.full((2, self.size + 1), -1, dtype=np.int64)
        tail[self.drive], head[self.drive] = leaving[:, :, None], arriving[:, None, :]
        tail[self.turn], head[self.turn] = arriving[:, None, :], leaving[None, :, :]
        self.tail, self.head = tail[:-1], head[:-1]

        # A tour sets at most one column of each group to 1.
        group, city = np.zeros_like(tail), np.arange(self.cities)
        group[self.drive], group[self.turn] = city[:, None], self.cities + city
        group[self.skip], group[self.idle] = (
            self.cities + city,
            2 * self.cities + np.arange(self.cars),
        )
        group[self.rental] = group[self.idle][:, None, None]
        self.group = group[:-1]

    def spread(self, columns: Ints, values: Floats) -> Floats:
        """Values for all columns, which the tables can index: column -1 reads 0."""
        point = np.zeros(self.size + 1)
        point[columns] = values
        return point

    def columns_of(self, solution: Solution) -> Ints:
        """The `drive` columns of a tour."""
        return self.drive[solution.cars, solution.tour[:-1], solution.tour[1:]]
