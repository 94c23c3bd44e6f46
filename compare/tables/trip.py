"""A few lines on a built instance, in which a person sees a misread table at once."""

import numpy as np

from compare.tables import numbers
from qcars import Instance
from qcars.numeric import Floats, plain
from qcars.trip.building import Trip
from qcars.trip.records import Records


def summary(trip: Trip, instance: Instance) -> list[str]:
    cities = trip.cities
    lines = [
        f"Cities: {instance.n_cities:,}, from the columns {_columns(cities.records)}",
        f"Cars: {instance.n_cars}, from the columns {_columns(trip.car_records)}",
    ]
    if cities.bonus is not None:
        total = numbers.cost(instance.total_bonus)
        lines.append(
            f"Bonuses: {plain(cities.bonus.min())} to {plain(cities.bonus.max())}, {total} in all"
        )
    if instance.must:
        lines.append(f"Must be visited: {', '.join(map(instance.city_label, instance.must)):.300}")
    lines += _roads(trip)
    lines.append(f"Prices: {_span(instance.cost)} for a leg, and {_span(instance.fee)} for a fee")
    return lines


def _columns(records: Records) -> str:
    return ", ".join(
        column if title.lower() == column else f"{column} ({title})"
        for column, title in records.titles.items()
    )


def _roads(trip: Trip) -> list[str]:
    km = trip.roads.km
    is_pair = ~np.eye(len(km), dtype=bool)
    is_road = is_pair & np.isfinite(km)
    lines = [f"Distances: {trip.roads.origin}"]
    if missing := np.count_nonzero(is_pair & ~is_road):
        lines.append(f"Missing roads: {missing:,} of {np.count_nonzero(is_pair):,}")
    if is_road.any():
        extremes = {
            "Shortest": np.where(is_road, km, np.inf).argmin(),
            "Longest": np.where(is_road, km, -1).argmax(),
        }
        for kind, place in extremes.items():
            i, j = divmod(int(place), len(km))
            names = trip.cities.names
            lines.append(f"{kind} road: {km[i, j]:,.2f} km, from {names[i]} to {names[j]}")
    return lines


def _span(prices: Floats) -> str:
    """From the least to the greatest price between two different cities."""
    is_pair = ~np.eye(prices.shape[1], dtype=bool)
    allowed = (matrix[is_pair & np.isfinite(matrix)] for matrix in prices)
    ends = [end for values in allowed if len(values) for end in (values.min(), values.max())]
    if not ends:
        return "none allowed"
    return f"{ends[0]:,.2f}" if min(ends) == max(ends) else f"{min(ends):,.2f} to {max(ends):,.2f}"
