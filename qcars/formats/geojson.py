"""Writes a tour as GeoJSON (RFC 7946), for any map tool."""

import json
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from qcars.checker import require_feasible
from qcars.errors import InputError
from qcars.instance import Instance
from qcars.numeric import plain
from qcars.solution import Solution

Position = tuple[float, float]


def require_lat_lon(instance: Instance) -> None:
    if instance.lat_lon is None:
        raise InputError(
            f"{instance.name} has no latitudes and longitudes, which GeoJSON needs. Build it, or "
            "build it again, from a table of cities with lat and lon"
        )


def format_geojson(instance: Instance, solution: Solution, colours: Sequence[str]) -> str:
    """A point for each city and a line for each car's stretch, which `colours` tell apart."""
    require_lat_lon(instance)
    assert instance.lat_lon is not None
    verdict = require_feasible(instance, solution)
    # The longitude comes first, and lies from -180 to 180.
    at = [(round(math.remainder(lon, 360), 10), lat) for lat, lon in instance.lat_lon.tolist()]
    stop_of = {city: stop for stop, city in enumerate(solution.tour[:-1])}
    features = [
        _feature(
            "Point",
            at[city],
            name=instance.city_label(city),
            city=city,
            bonus=None if instance.bonus is None else plain(instance.bonus[city]),
            base=city == 0,
            must=city in instance.must,
            visited=city in stop_of,
            stop=stop_of.get(city),
        )
        for city in range(instance.n_cities)
    ]
    for stretch in verdict.stretches:
        lines = _cut_at_the_antimeridian([at[city] for city in stretch.cities])
        features.append(
            _feature(
                "LineString" if len(lines) == 1 else "MultiLineString",
                lines[0] if len(lines) == 1 else lines,
                name=instance.car_label(stretch.car),
                car=stretch.car,
                rented_in=instance.city_label(stretch.cities[0]),
                left_in=instance.city_label(stretch.cities[-1]),
                driving=stretch.driving,
                fee=stretch.fee,
                stroke=colours[stretch.car % len(colours)],
            )
        )
    collection = {"type": "FeatureCollection", "name": instance.name, "features": features}
    return json.dumps(collection, ensure_ascii=False) + "\n"


def _feature(kind: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _cut_at_the_antimeridian(path: list[Position]) -> list[list[Position]]:
    """Otherwise a map would draw such a leg the long way round the globe."""
    lines = [[path[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(path):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            span = next_lon + 2 * edge - lon
            crossing = lat + (next_lat - lat) * (edge - lon) / span if span else lat
            lines[-1].append((edge, crossing))
            lines.append([(-edge, crossing)])
        lines[-1].append((next_lon, next_lat))
    return lines
