"""Positions on the globe, as rows of latitude and longitude in decimal degrees."""

import numpy as np

from qcars.numeric import Floats

# The mean radius.
EARTH_RADIUS_KM = 6371.0


def central_angles(origins: Floats, positions: Floats) -> Floats:
    """In radians, by the haversine formula. The two arrays are broadcast against each other."""
    one = np.radians(origins)
    other = np.radians(positions)
    halves = np.sin((other - one) / 2) ** 2
    haversine = halves[..., 0] + np.cos(one[..., 0]) * np.cos(other[..., 0]) * halves[..., 1]
    return 2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))


def projected(positions: Floats) -> Floats:
    """Kilometres east and north, for drawing: true to scale at the cities' middle latitude."""
    latitude = positions[:, 0]
    longitude = positions[:, 1] % 360
    # The map is cut at the widest gap between cities, which need not be the date line.
    ordered = np.sort(longitude)
    west = ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()]
    middle = np.radians((latitude.min() + latitude.max()) / 2)
    degrees = np.column_stack([(longitude - west) % 360 * np.cos(middle), latitude])
    return (np.radians(degrees) * EARTH_RADIUS_KM).round(4)
