"""Finds the row and the column of each city in a router's reply, by its position."""

import numpy as np

from qcars.errors import InputError, announce
from qcars.geography import EARTH_RADIUS_KM, central_angles
from qcars.numeric import Floats, Ints
from qcars.trip.cities import Cities
from qcars.trip.routers import Points, Reply

# Positions that differ by this much are the same.
_ROUNDING_KM = 0.02
# A point stands for no city from which it is this share of the typical distance between cities
# away, unless that is under a kilometre.
_MAX_SHARE_OF_TYPICAL = 0.25
# A point that is farther than this from its city gets a notice.
_NEAR_KM = 5


def places_in_reply(
    reply: Reply, shape: tuple[int, ...], cities: Cities, source: str
) -> tuple[Ints, Ints]:
    """Each city's row, and each city's column. Without positions, the rows are in their order."""
    count = len(cities.names)
    can_match = cities.is_geographic and reply.sources and reply.destinations
    if min(shape) < count or (max(shape) > count and not can_match):
        raise InputError(
            f"{source}: the matrix is {shape[0]} × {shape[1]}, but there are {count} cities. "
            "Ask for the distances from every city to every city"
        )
    in_order = np.arange(count)
    if not (reply.sources and reply.destinations):
        return in_order, in_order
    if shape != (len(reply.sources.positions), len(reply.destinations.positions)):
        raise InputError(f"{source}: its lists of points are not as long as its rows and columns")
    if not cities.is_geographic:
        names = [f"its source {k}" for k in range(count)]
        columns = _match(reply.sources.positions, names, reply.destinations, source)
        if (columns != in_order).any():
            announce(
                f"{source}: its sources and destinations are in different orders, and the sources "
                "are taken to be in that of the cities. With lat and lon, they are matched."
            )
        return in_order, columns

    assert cities.positions is not None
    rows = _match(cities.positions, cities.names, reply.sources, source)
    columns = _match(cities.positions, cities.names, reply.destinations, source)
    _announce_far_points(cities, reply.sources.positions[rows], source)
    return rows, columns


def _match(wanted: Floats, names: list[str], points: Points, source: str) -> Ints:
    from scipy.optimize import linear_sum_assignment

    apart = _km_between(wanted, points.positions)
    between_wanted = np.nan_to_num(_km_between(wanted[:: len(wanted) // 100 + 1], wanted))
    limit = max(1.0, _MAX_SHARE_OF_TYPICAL * float(np.quantile(between_wanted, 0.6)))
    # A point is off only by what the router's move to a road does not explain. One that has no
    # position can be any city that is left over.
    off = np.nan_to_num(np.maximum(apart - points.moved_km - _ROUNDING_KM, 0), nan=limit)
    in_order, places = linear_sum_assignment(off**2)
    if (off[in_order, in_order] ** 2).sum() <= (off[in_order, places] ** 2).sum() * (1 + 1e-9):
        places = in_order
    worst = int(off[in_order, places].argmax())
    if off[worst, places[worst]] > limit:
        raise InputError(
            f"{source} has no point for {names[worst]}: the one that is left for it is "
            f"{apart[worst, places[worst]]:,.0f} km away. Ask for these very cities, and mind that "
            "OSRM and openrouteservice take the longitude first"
        )
    return np.asarray(places)


def _announce_far_points(cities: Cities, used: Floats, source: str) -> None:
    assert cities.positions is not None
    apart = EARTH_RADIUS_KM * central_angles(cities.positions, used)
    if np.isnan(apart).any():
        lost = ", ".join(cities.names[city] for city in np.flatnonzero(np.isnan(apart)))
        announce(f"{source}: the router found no road near {lost:.200}. Check the positions.")
    elif apart.max() > _NEAR_KM:
        announce(
            f"{source}: the router's point for {cities.names[apart.argmax()]} is "
            f"{apart.max():,.0f} km from it. Check the request, and the router's map."
        )


def _km_between(origins: Floats, positions: Floats) -> Floats:
    return EARTH_RADIUS_KM * np.array([central_angles(origin, positions) for origin in origins])
