"""From cities, cars and distances to the matrices of costs and fees."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from qcars.errors import InputError, announce
from qcars.formats import plausibility
from qcars.instance import DEFAULT_QUOTA, Instance, require_quota
from qcars.limits import require_size
from qcars.numeric import Floats
from qcars.trip.cars import Car, read_cars
from qcars.trip.cities import Cities, read_cities
from qcars.trip.columns import CARS, CITIES, Columns, key_of, require_known
from qcars.trip.records import Records, TableSource
from qcars.trip.roads import Roads, read_roads


class Trip(NamedTuple):
    """The user's tables as they were read. `base` is a city's place in its table."""

    cities: Cities
    cars: list[Car]
    car_records: Records
    roads: Roads
    base: int


def build_instance(
    cities: TableSource,
    cars: TableSource,
    distances: Any = None,
    *,
    base: str | None = None,
    quota: float = DEFAULT_QUOTA,
    name: str = "trip",
    distance_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Instance:
    """Build an instance from tables. docs/own-data.md describes their columns.

    Each table is a path to a text or xlsx file, a DataFrame, or a list of dictionaries.

    Args:
        cities: With `name`; `lat` and `lon`, or `x` and `y`; and optionally `bonus` and `must`.
        cars: With `name` and `per_km`, and optionally `fee`, `fee_per_km` and `offices`.
        distances: A square matrix of road distances, in place of straight lines. Where it is empty
            there is no road. It may also be an array, or the reply of OSRM, openrouteservice or
            Valhalla, as a JSON file or a dictionary.
        base: The name of the city where the tour begins; by default the first.
        quota: The share of the total bonus that a tour must collect.
        name: The instance's name.
        distance_unit: "km", "m" or "mi": that of `distances`, or else of `x` and `y`. By default
            it is what a router's reply states, and otherwise "km".
        columns: The titles that some of our columns have in these tables, such as
            `{"bonus": "population"}`. An empty title says that there is no such column.

    Returns:
        The instance, with its prices rounded to cents. The base is city 0, and the other cities
        keep their order.

    Raises:
        InputError: With the table, the row and the cause.
    """
    require_quota(quota)
    trip = read_trip(cities, cars, distances, base, distance_unit, columns or {})
    return priced(trip, quota, name)


def read_trip(
    cities: TableSource,
    cars: TableSource,
    distances: Any,
    base: str | None,
    distance_unit: str | None,
    columns: Mapping[str, str],
) -> Trip:
    """`build_instance` describes the arguments."""
    require_known(columns)
    places = read_cities(Records(cities, Columns(CITIES, columns)))
    car_records = Records(cars, Columns(CARS, columns))
    fleet = read_cars(car_records, places)
    require_size(len(places.names), len(fleet))
    name_titles = {key_of(records.titles["name"]) for records in (places.records, car_records)}
    for key, title in columns.items():
        if key_of(key) == "name" and key_of(title) not in name_titles:
            raise InputError(f"neither table has a column {title!r:.40} to read as name")
    try:
        home = 0 if base is None else places.number_of(str(base))
    except InputError as error:
        raise InputError(f"the base: {error}") from None
    if all(car.offices is not None and home not in car.offices for car in fleet):
        raise InputError(f"no car has an office at the base, {places.names[home]}")

    roads = read_roads(distances, places, distance_unit)
    places.records.announce_notices()
    car_records.announce_notices()
    if places.positions is not None:
        label = places.names.__getitem__
        if doubt := plausibility.of_the_origin(places.positions, places.is_geographic, label):
            announce(f"{places.records.table.source}: {doubt}")
    return Trip(places, fleet, car_records, roads, home)


def priced(trip: Trip, quota: float, name: str) -> Instance:
    cities = trip.cities
    driven = trip.roads.km
    returned = _with_detours(driven) if any(car.fee_per_km for car in trip.cars) else driven
    order = [trip.base, *(city for city in range(len(driven)) if city != trip.base)]
    cost, fee = np.empty((2, len(trip.cars), *driven.shape))
    for number, car in enumerate(trip.cars):
        prices = _prices(car, driven, returned, trip.base)
        cost[number], fee[number] = (matrix[np.ix_(order, order)] for matrix in prices)

    positions = cities.drawn_at()
    return Instance(
        cost,
        fee,
        None if cities.bonus is None else cities.bonus[order],
        quota=quota,
        name=name,
        coordinates=None if positions is None else positions[order],
        city_names=[cities.names[city] for city in order],
        car_names=[car.name for car in trip.cars],
        lat_lon=cities.positions[order]
        if cities.is_geographic and cities.positions is not None
        else None,
        copy=False,
    ).with_must(cities.must)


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
