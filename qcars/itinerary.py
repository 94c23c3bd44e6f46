"""A tour as a traveller reads it: leg by leg, with names and prices."""

from dataclasses import dataclass
from itertools import pairwise

from qcars.checker import require_feasible
from qcars.instance import Instance
from qcars.numeric import plain
from qcars.solution import Solution


@dataclass(frozen=True)
class Leg:
    """One drive from a city to the next.

    Attributes:
        origin: The number of the city that it leaves, and `destination` of the one it reaches.
        car: The number of its car.
        origin_name: With `destination_name` and `car_name`, the same by name; None without names.
        cost: The price of driving it.
        rents: Whether the car is rented at the origin.
        returns: Whether the car is left at the destination.
        fee: The car's return fee on the leg that returns it, and otherwise 0.
    """

    origin: int
    destination: int
    car: int
    origin_name: str | None
    destination_name: str | None
    car_name: str | None
    cost: float
    rents: bool
    returns: bool
    fee: float


def itinerary(instance: Instance, solution: Solution) -> list[Leg]:
    """List the legs of a tour. Their costs and fees add up to the tour's cost.

    Args:
        instance: Gives the prices and the names.
        solution: A feasible tour of it.

    Returns:
        The legs in the order of driving.

    Raises:
        InputError: The tour is infeasible.
    """
    verdict = require_feasible(instance, solution)
    cities = instance.city_names
    cars = instance.car_names
    legs = []
    for stretch in verdict.stretches:
        for origin, destination in pairwise(stretch.cities):
            returns = destination == stretch.cities[-1]
            leg = Leg(
                origin=origin,
                destination=destination,
                car=stretch.car,
                origin_name=cities[origin] if cities else None,
                destination_name=cities[destination] if cities else None,
                car_name=cars[stretch.car] if cars else None,
                cost=plain(instance.cost[stretch.car, origin, destination]),
                rents=origin == stretch.cities[0],
                returns=returns,
                fee=stretch.fee if returns else 0,
            )
            legs.append(leg)
    return legs
