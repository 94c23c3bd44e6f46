"""TSPLIB's distance functions (Reinelt, "TSPLIB 95", section 2), each with its own rounding."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qcars.numeric import Floats

# The specification's own values. With a better pi some published optima would not hold.
_PI, _EARTH_RADIUS = 3.141592, 6378.388


class Metric(NamedTuple):
    """`from_point` gives the distances from one point to all points."""

    dimensions: int
    from_point: Callable[[Floats, Floats], Floats]

    def matrix(self, points: Floats) -> Floats:
        matrix = np.empty((len(points), len(points)))
        for row, point in enumerate(points):
            matrix[row] = self.from_point(point, points)
        return matrix


def _nearest(values: Floats) -> Floats:
    return np.floor(values + 0.5)


def _squares(point: Floats, points: Floats) -> Floats:
    return ((points - point) ** 2).sum(axis=1)


def _euclidean(point: Floats, points: Floats) -> Floats:
    return _nearest(np.sqrt(_squares(point, points)))


def _ceiling(point: Floats, points: Floats) -> Floats:
    return np.ceil(np.sqrt(_squares(point, points)))


def _pseudo_euclidean(point: Floats, points: Floats) -> Floats:
    return np.ceil(np.sqrt(_squares(point, points) / 10))


def _manhattan(point: Floats, points: Floats) -> Floats:
    return _nearest(np.abs(points - point).sum(axis=1))


def _maximum(point: Floats, points: Floats) -> Floats:
    return _nearest(np.abs(points - point).max(axis=1))


def _radians(points: Floats) -> Floats:
    """From DDD.MM, degrees and minutes."""
    degrees = np.trunc(points)
    return _PI * (degrees + 5 * (points - degrees) / 3) / 180


def _geographical(point: Floats, points: Floats) -> Floats:
    (latitude, longitude), (latitudes, longitudes) = _radians(point), _radians(points).T
    across = np.cos(longitude - longitudes)
    apart, together = np.cos(latitude - latitudes), np.cos(latitude + latitudes)
    cosine = 0.5 * ((1 + across) * apart - (1 - across) * together)
    return np.floor(_EARTH_RADIUS * np.arccos(np.clip(cosine, -1, 1)) + 1)


def _crystallography(*speeds: float) -> Metric:
    """The time that the slowest of three motors takes. The first turns in a full circle."""

    def from_point(point: Floats, points: Floats) -> Floats:
        angles = np.abs(points - point)
        angles[:, 0] = np.minimum(angles[:, 0], np.abs(angles[:, 0] - 360))
        return _nearest(100 * (angles / speeds).max(axis=1))

    return Metric(3, from_point)


METRICS = {
    "EUC_2D": Metric(2, _euclidean),
    "EUC_3D": Metric(3, _euclidean),
    "CEIL_2D": Metric(2, _ceiling),
    "ATT": Metric(2, _pseudo_euclidean),
    "MAN_2D": Metric(2, _manhattan),
    "MAN_3D": Metric(3, _manhattan),
    "MAX_2D": Metric(2, _maximum),
    "MAX_3D": Metric(3, _maximum),
    "GEO": Metric(2, _geographical),
    "XRAY1": _crystallography(1, 1, 1),
    "XRAY2": _crystallography(1.25, 1.5, 1.15),
}
