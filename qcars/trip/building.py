"""From cities, cars and distances to the matrices of costs and fees."""

from typing import Any

import numpy as np

from qcars.errors import InputError
from qcars.instance import DEFAULT_QUOTA, Instance, require_quota
from qcars.limits import require_size
from qcars.numeric import Floats
from qcars.trip.cars import Car, read_cars
from qcars.trip.cities import read_cities
from qcars.trip.records import TableSource
from qcars.trip.roads import read_distances


def build_instance(
    cities: TableSource,
    cars: TableSource,
    distances: Any = None,
    *,
    base: str | None = None,
    quota: float = DEFAULT_QUOTA,
    name: str = "trip",
    distance_unit: str = "km",
) -> Instance:
    """Build an instance from tables. docs/own-data.md describes their columns.

    Each table is a path to a text or xlsx file, a DataFrame, or a list of dictionaries.

    Args:
        cities: With `name`; `lat` and `lon`, or `x` and `y`; and optionally `bonus`.
        cars: With `name` and `per_km`, and optionally `fee`, `fee_per_km` and `offices`.
        distances: A square matrix of road distances, in place of straight lines. It may also be
            an array or a JSON file. Where it is empty there is no road.
        base: The name of the city where the tour begins; by default the first.
        quota: The share of the total bonus that a tour must collect.
        name: The instance's name.
        distance_unit: That of `distances`: "km", "m" or "mi".

    Returns:
        The instance, with its prices rounded to cents. The base is city 0, and the other cities
        keep their order.

    Raises:
        InputError: With the table, the row and the cause.
    """
    require_quota(quota)
    places = read_cities(cities)
    fleet = read_cars(cars, places)
    require_size(len(places.names), len(fleet))
    try:
        home = 0 if base is None else places.number_of(str(base))
    except InputError as error:
        raise InputError(f"the base: {error}") from None
    if all(car.offices is not None and home not in car.offices for car in fleet):
        raise InputError(f"no car has an office at the base, {places.names[home]}")

    if distances is None:
        driven = returned = places.straight_distances()
    else:
        driven = read_distances(distances, places, distance_unit)
        returned = _with_detours(driven) if any(car.fee_per_km for car in fleet) else driven
    order = [home, *(city for city in range(len(driven)) if city != home)]
    cost, fee = np.empty((2, len(fleet), *driven.shape))
    for number, car in enumerate(fleet):
        prices = _prices(car, driven, returned, home)
        cost[number], fee[number] = (matrix[np.ix_(order, order)] for matrix in prices)

    positions = places.drawn_at()
    return Instance(
        cost,
        fee,
        None if places.bonus is None else places.bonus[order],
        quota=quota,
        name=name,
        coordinates=None if positions is None else positions[order],
        city_names=[places.names[city] for city in order],
        car_names=[car.name for car in fleet],
        copy=False,
    )


def _prices(car: Car, driven: Floats, returned: Floats, base: int) -> tuple[Floats, Floats]:
    """A car's costs and fees, from the distances that it is driven and brought back."""
    has_road = np.isfinite(driven)
    cost = np.where(has_road, _in_cents(car.per_km * np.where(has_road, driven, 0)), np.inf)
    by_distance = car.fee_per_km * returned if car.fee_per_km else np.zeros_like(returned)
    fee = _in_cents(car.fee + by_distance)
    if car.offices is not None:
        lacks_office = ~np.isin(np.arange(len(fee)), car.offices)
        fee[lacks_office] = fee[:, lacks_office] = np.inf
        # A car that drives the whole tour pays no fee, so only closed roads keep it from that.
        if lacks_office[base]:
            cost[base] = cost[:, base] = np.inf
    return cost, fee


def _with_detours(distances: Floats) -> Floats:
    """Where there is no direct road, a fee goes by the shortest way over other cities."""
    if np.isfinite(distances).all():
        return distances
    from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

    shortest = shortest_path(csgraph_from_dense(distances, null_value=np.inf))
    return np.where(np.isfinite(distances), distances, shortest)


def _in_cents(prices: Floats) -> Floats:
    """Half a cent is rounded up, also where floating point has made it a little less."""
    return np.floor(np.round(100 * prices, 6) + 0.5) / 100
