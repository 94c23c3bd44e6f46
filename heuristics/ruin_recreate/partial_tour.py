"""A tour as a list of stretches, which need not meet the quota. Perturbations work on these."""

from itertools import groupby
from typing import NamedTuple


class PartialStretch(NamedTuple):
    """A car, and the cities that it leaves."""

    car: int
    cities: list[int]


# The base is not listed: the first car leaves it.
PartialTour = list[PartialStretch]


def from_legs(cities: list[int], cars: list[int]) -> PartialTour:
    """Leg k leaves `cities[k]` in `cars[k]`."""
    legs = groupby(zip(cars, cities, strict=False), key=lambda leg: leg[0])
    return [PartialStretch(car, [city for _, city in run if city != 0]) for car, run in legs]


def to_legs(tour: PartialTour) -> tuple[list[int], list[int]]:
    """The reverse of `from_legs`."""
    cities = [0] + [city for stretch in tour for city in stretch.cities]
    return cities, [tour[0].car] + [stretch.car for stretch in tour for _ in stretch.cities]


def without_cities(tour: PartialTour, removed: set[int]) -> PartialTour:
    return [PartialStretch(car, [c for c in cities if c not in removed]) for car, cities in tour]
