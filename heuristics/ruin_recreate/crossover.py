"""Segment crossover: between two cities that both parents visit, take the donor's path.

It is one of the two ways in which successive halving makes a starting tour from elite ones.
"""

from itertools import pairwise
from random import Random

from heuristics.ruin_recreate.partial_tour import PartialTour, from_legs, to_legs

# A segment reaches up to (common cities) ** this to either side of a difference, log-uniformly.
_MAX_EXTENT_EXPONENT = 0.8


def crossover(tour: PartialTour, donor: list[int], random: Random) -> PartialTour | None:
    """None if the donor, a list of cities, nowhere takes another path than the tour."""
    cities, cars = to_legs(tour)
    position = {city: index for index, city in enumerate(cities)}
    segment = _differing_segment(donor, position, random)
    if segment is None:
        return None
    if position[segment[0]] > position[segment[-1]]:
        segment.reverse()
    start = position[segment[0]]
    end = position[segment[-1]]
    # Replacing most of the tour would leave little of it, so the segment is then only inserted.
    if end - start > len(cities) // 2:
        end = start + 1
    return _spliced(cities, cars, start, end, segment[1:-1])


def _differing_segment(
    donor: list[int], position: dict[int, int], random: Random
) -> list[int] | None:
    """A path of the donor around a difference, between two cities that have a `position`."""
    common = [index for index, city in enumerate(donor) if city in position]
    differences = [
        k
        for k, (a, b) in enumerate(pairwise(common))
        if b - a > 1 or abs(position[donor[a]] - position[donor[b]]) > 1
    ]
    if not differences:
        return None
    [chosen] = random.choices(differences, [common[k + 1] - common[k] for k in differences])
    extent = int(len(common) ** (_MAX_EXTENT_EXPONENT * random.random()))
    first = max(0, chosen - random.randrange(extent))
    last = min(len(common) - 1, chosen + 1 + random.randrange(extent))
    return donor[common[first] : common[last] + 1]


def _spliced(
    cities: list[int], cars: list[int], start: int, end: int, inserted: list[int]
) -> PartialTour:
    """With `inserted` between the positions `start` and `end`, and nowhere else.

    The cars of the replaced legs are spread evenly over the new ones.
    """
    middle = [
        (city, cars[start + (end - start) * k // (len(inserted) + 2)])
        for k, city in enumerate(inserted)
    ]
    legs = list(zip(cities, cars, strict=True))
    moved = set(inserted)
    before = [leg for leg in legs[: start + 1] if leg[0] not in moved]
    after = [leg for leg in legs[end:] if leg[0] not in moved]
    new_legs = before + middle + after
    return from_legs([city for city, _ in new_legs], [car for _, car in new_legs])
