"""The `tight` model without its cuts. docs/exact.md states it."""

from itertools import product

import numpy as np
import pyomo.core as pyo

from models.formulations.common import add_rows, objective, quota_row, total
from models.stopping import Checkpoint
from qcars import Instance
from qcars.numeric import Floats


def build(instance: Instance, checkpoint: Checkpoint) -> pyo.ConcreteModel:
    cars, cities = range(instance.n_cars), range(instance.n_cities)
    others = [[j for j in cities if j != i] for i in cities]
    arcs = [(c, i, j) for c in cars for i in cities for j in others[i]]
    places = list(product(cars, cities))

    model = pyo.ConcreteModel("tight")
    model.arcs = pyo.Set(initialize=arcs, dimen=3)
    model.drive = pyo.Var(model.arcs, domain=pyo.Binary, dense=False)
    # turn[c, d, i]: arrive at i in car c and leave in car d, which may be the same.
    model.turn = pyo.Var(cars, cars, cities, domain=pyo.Binary)
    model.skip = pyo.Var(cities, domain=pyo.Binary)
    model.idle = pyo.Var(cars, domain=pyo.Binary)
    drive, turn = model.drive, model.turn

    def rented(c: int, i: int) -> list[pyo.Var]:
        return [turn[b, c, i] for b in cars if b != c]

    def dropped(c: int, i: int) -> list[pyo.Var]:
        return [turn[c, d, i] for d in cars if d != c]

    def arrive(c: int, i: int) -> object:
        return total(drive[c, j, i] for j in others[i]) == total(turn[c, d, i] for d in cars)

    def leave(c: int, i: int) -> object:
        return total(drive[c, i, j] for j in others[i]) == total(turn[b, c, i] for b in cars)

    def rent(c: int, i: int) -> object:
        return total(model.rental[c, i, j] for j in others[i]) == total(rented(c, i))

    def drop(c: int, i: int) -> object:
        return total(model.rental[c, j, i] for j in others[i]) == total(dropped(c, i))

    def visit_once(i: int) -> object:
        return total(turn[c, d, i] for c in cars for d in cars) + model.skip[i] == 1

    def rent_once(c: int) -> object:
        # A car that both leaves the base and comes back drives the whole tour, and pays no fee.
        rentals = total(variable for i in cities for variable in rented(c, i))
        return rentals + turn[c, c, 0] + model.idle[c] == 1

    def drive_alone(c: int) -> object:
        return total(turn[d, d, 0] for d in cars if d != c) <= model.idle[c]

    add_rows(model, drive_alone, [(c,) for c in cars], checkpoint)
    add_rows(model, arrive, places, checkpoint)
    add_rows(model, leave, places, checkpoint)
    add_rows(model, visit_once, [(i,) for i in cities], checkpoint)
    add_rows(model, rent_once, [(c,) for c in cars], checkpoint)
    model.quota = quota_row(instance, model.skip)
    turn_fees = _fees_by_turn(instance.fee)
    if turn_fees is None:
        model.rental = pyo.Var(model.arcs, bounds=(0, 1), dense=False)
        add_rows(model, rent, places, checkpoint)
        add_rows(model, drop, places, checkpoint)
    fees = (model.rental, instance.fee) if turn_fees is None else (turn, turn_fees)
    model.cost = objective([(drive, instance.cost), fees], checkpoint)
    return model


def _fees_by_turn(fee: Floats) -> Floats | None:
    """Prices for `turn`, if each fee is a whole charge for the rental city plus one for the
    return city, as in the Euclidean files. That spares half of the rows and columns."""
    cars, cities, _ = fee.shape
    if cities < 3 or (fee % 1).any():
        return None
    city = np.arange(1, cities)
    third = np.where(city == 1, 2, 1)
    renting, returning = np.zeros((2, cars, cities))
    renting[:, 1:] = fee[:, city, third] - fee[:, 0, third]
    renting -= renting.min(axis=1, keepdims=True)
    returning[:, 1:] = fee[:, 0, 1:] - renting[:, :1]
    returning[:, 0] = fee[:, 1, 0] - renting[:, 1]
    summed = (renting[:, :, None] + returning[:, None, :]) * ~np.eye(cities, dtype=bool)
    if returning.min() < 0 or not np.array_equal(summed, fee):
        return None
    return (returning[:, None, :] + renting[None, :, :]) * ~np.eye(cars, dtype=bool)[:, :, None]


def add_subtour_rows(model: pyo.ConcreteModel, instance: Instance, checkpoint: Checkpoint) -> None:
    """Make the model complete without cuts: the base sends one unit to each visited city."""
    cars, cities = range(instance.n_cars), range(instance.n_cities)
    pairs = [(i, j) for i in cities for j in cities[1:] if i != j]
    model.flow = pyo.Var(pairs, bounds=(0, len(cities) - 1))

    def carry(i: int, j: int) -> object:
        capacity = len(cities) - (1 if i == 0 else 2)
        return model.flow[i, j] <= capacity * total(model.drive[c, i, j] for c in cars)

    def deliver(j: int) -> object:
        inward = total(model.flow[i, j] for i in cities if i != j)
        return inward - total(model.flow[j, k] for k in cities[1:] if k != j) == 1 - model.skip[j]

    add_rows(model, carry, pairs, checkpoint)
    add_rows(model, deliver, [(j,) for j in cities[1:]], checkpoint)
