"""Our linearisation of the model of Goldbarg et al. (2016). docs/exact.md states it."""

from collections.abc import Callable
from itertools import product
from typing import Any

import pyomo.core as pyo

from models.common.stopping import StopCheck
from models.formulations.common import add_rows, objective, quota_row, total
from qcars import Instance


def build(instance: Instance, check_stop: StopCheck) -> pyo.ConcreteModel:
    cars = range(instance.n_cars)
    cities = range(instance.n_cities)
    others = [[j for j in cities if j != i] for i in cities]
    arcs = [(c, i, j) for c in cars for i in cities for j in others[i]]

    model = pyo.ConcreteModel("paper")
    model.arcs = pyo.Set(initialize=arcs, dimen=3)
    model.drive = pyo.Var(model.arcs, domain=pyo.Binary, dense=False)
    model.rental = pyo.Var(model.arcs, domain=pyo.Binary, dense=False)
    model.rent = pyo.Var(cars, cities, domain=pyo.Binary)
    model.drop = pyo.Var(cars, cities, domain=pyo.Binary)
    model.skip = pyo.Var(cities, domain=pyo.Binary)
    model.order = pyo.Var(cities[1:], bounds=(0, len(cities) - 2))
    drive = model.drive
    rent = model.rent
    drop = model.drop
    order = model.order

    def arrivals(i: int, fleet: list[int] | range) -> Any:
        return total(drive[c, j, i] for c in fleet for j in others[i])

    def departures(i: int, fleet: list[int] | range) -> Any:
        return total(drive[c, i, j] for c in fleet for j in others[i])

    def arrive(i: int) -> object:
        return arrivals(i, cars) + model.skip[i] == 1

    def leave(i: int) -> object:
        return departures(i, cars) + model.skip[i] == 1

    def rent_once(c: int) -> object:
        return total(rent[c, i] for i in cities) <= 1

    def in_order(i: int, j: int) -> object:
        driven = total(drive[c, i, j] for c in cars)
        return order[i] - order[j] + (len(cities) - 1) * driven <= len(cities) - 2

    def is_rented(c: int, i: int) -> tuple[Any, Any, Any]:
        came_in_another = arrivals(i, [d for d in cars if d != c]) if i else 1
        return rent[c, i], departures(i, [c]), came_in_another

    def is_dropped(c: int, i: int) -> tuple[Any, Any, Any]:
        left_in_another = departures(i, [d for d in cars if d != c]) if i else 1
        return drop[c, i], arrivals(i, [c]), left_in_another

    def is_rental(c: int, i: int, j: int) -> tuple[Any, Any, Any]:
        return model.rental[c, i, j], rent[c, i], drop[c, j]

    add_rows(model, arrive, [(i,) for i in cities], check_stop)
    add_rows(model, leave, [(i,) for i in cities], check_stop)
    add_rows(model, rent_once, [(c,) for c in cars], check_stop)
    add_rows(model, in_order, [(i, j) for i in cities[1:] for j in others[i][1:]], check_stop)
    _add_products(model, is_rented, list(product(cars, cities)), check_stop)
    _add_products(model, is_dropped, list(product(cars, cities)), check_stop)
    _add_products(model, is_rental, arcs, check_stop)
    model.quota = quota_row(instance, model.skip)
    model.cost = objective([(drive, instance.cost), (model.rental, instance.fee)], check_stop)
    return model


def _add_products(
    model: pyo.ConcreteModel,
    rule: Callable[..., tuple[Any, Any, Any]],
    indices: list[Any],
    check_stop: StopCheck,
) -> None:
    """For each index, three rows that make a binary the product of two."""
    rows = pyo.ConstraintList()
    model.add_component(rule.__name__, rows)
    for index in indices:
        check_stop()
        both, one, other = rule(*index)
        rows.add(both - one <= 0)
        rows.add(both - other <= 0)
        rows.add(one + other - both <= 1)
