"""Perturbation: partial tours with a new order of cars, or in a new region.

The annealing's small moves can change neither, so successive halving starts from these.
"""

from random import Random
from typing import NamedTuple

import numpy as np

from heuristics.ruin_recreate.partial_tour import (
    PartialStretch,
    PartialTour,
    from_legs,
    to_legs,
    without_cities,
)
from qcars.numeric import Floats


class PerturbationParams(NamedTuple):
    # The cheapest roads from a city that are summed to tell which car suits that city.
    suitability_roads: int = 3
    # A new tour's number of cars is the largest of two or more draws. This many cities add a draw.
    cities_per_fleet_draw: int = 50
    # The chance that a new tour also gets a city from anywhere, if cities may be skipped.
    random_city_chance: float = 0.3
    # The chance that a perturbation changes cities and not cars, if cities may be skipped.
    city_change_chance: float = 0.5
    # The chance that a perturbation changes cities and not cars, if every city must be visited.
    city_change_chance_in_full_tour: float = 0.1
    # A removed segment's chance falls as 1 / (its number of legs + this).
    segment_length_offset: int = 5


PARAMS = PerturbationParams()


class Perturbation:
    def __init__(self, cost: Floats, may_skip: bool, random: Random) -> None:
        self._random = random
        self._cost = cost
        self._may_skip = may_skip
        self._cars, self._cities = cost.shape[:2]
        roads = min(self._cities - 1, PARAMS.suitability_roads)
        # About what a visit to each city costs in each car. The diagonal's 0 is among the least.
        self._visit_cost = np.array(
            [np.partition(matrix, roads, axis=1)[:, : roads + 1].sum(1) for matrix in cost]
        )

    def new_tour(self) -> PartialTour:
        """Random cars in random order, each with one city that suits it."""
        random = self._random
        draws = 2 + self._cities // PARAMS.cities_per_fleet_draw
        count = max(random.randint(1, self._cars) for _ in range(draws))
        cars = random.sample(range(self._cars), min(count, self._cities - 1))
        free = set(range(1, self._cities))
        tour = []
        for car in cars:
            suited = [city for city in self._suited_cities(car, cars) if city in free]
            city = random.choice(suited or sorted(free))
            free.remove(city)
            tour.append(PartialStretch(car, [city]))
        if self._may_skip and random.random() < PARAMS.random_city_chance:
            return self._insert_random_city(tour)
        return tour

    def perturbed(self, tour: PartialTour) -> PartialTour:
        """After one or two random changes, either to the cars or to the cities."""
        if self._may_skip:
            chance = PARAMS.city_change_chance
            of_cities = [self._remove_segment, *2 * [self._replace_segment]]
        else:
            chance = PARAMS.city_change_chance_in_full_tour
            of_cities = [self._remove_segment]
        of_cars = [
            self._reverse_stretches,
            self._rotate_stretches,
            self._add_car,
            self._remove_stretch,
            self._swap_cars,
            *2 * [self._move_stretch, self._split_stretch],
        ]
        changes = of_cities if self._cars == 1 or self._random.random() < chance else of_cars
        for change in self._random.choices(changes, k=self._random.randint(1, 2)):
            tour = change(list(tour))
        return tour if any(stretch.cities for stretch in tour) else self.new_tour()

    def _suited_cities(self, car: int, others: list[int]) -> list[int]:
        """The cities, besides the base, that none of the other cars visits more cheaply."""
        suited = np.flatnonzero(self._visit_cost[car] <= self._visit_cost[others].min(axis=0))
        return suited[suited > 0].tolist()

    def _remove_segment(self, tour: PartialTour) -> PartialTour:
        """Remove the cities between two legs. Long legs are favoured, as those around a town."""
        random = self._random
        (cities, cars) = to_legs(tour)
        if len(cities) < 3:
            return tour
        legs = range(len(cities))
        lengths = self._cost[cars, cities, [*cities[1:], 0]] + 1e-100
        weights = (lengths / lengths.max()) ** random.choice((0, 1, 2))
        [one] = random.choices(legs, weights.tolist())
        apart = np.abs(np.arange(len(cities)) - one)
        weights = (apart > 0) * (weights + 1e-9) / (apart + PARAMS.segment_length_offset)
        [other] = random.choices(legs, weights.tolist())
        return without_cities(tour, set(cities[min(one, other) + 1 : max(one, other) + 1]))

    def _insert_random_city(self, tour: PartialTour) -> PartialTour:
        """A city from anywhere joins at its cheapest place, and construction grows around it."""
        cities, cars = to_legs(tour)
        unvisited = sorted(set(range(self._cities)).difference(cities))
        if not unvisited:
            return tour
        city = self._random.choice(unvisited)
        ends = [*cities[1:], 0]
        cost = self._cost
        detours = cost[cars, cities, city] + cost[cars, city, ends] - cost[cars, cities, ends]
        leg = int(detours.argmin())
        cities.insert(leg + 1, city)
        cars.insert(leg + 1, cars[leg])
        return from_legs(cities, cars)

    def _replace_segment(self, tour: PartialTour) -> PartialTour:
        return self._insert_random_city(self._remove_segment(tour))

    def _move_stretch(self, tour: PartialTour) -> PartialTour:
        car, cities = tour.pop(self._random.randrange(len(tour)))
        moved = PartialStretch(car, cities[:: self._random.choice((1, -1))])
        tour.insert(self._random.randint(0, len(tour)), moved)
        return tour

    def _reverse_stretches(self, tour: PartialTour) -> PartialTour:
        first, end = sorted(self._random.sample(range(len(tour) + 1), 2))
        backwards = reversed(tour[first:end])
        tour[first:end] = [PartialStretch(car, cities[::-1]) for car, cities in backwards]
        return tour

    def _rotate_stretches(self, tour: PartialTour) -> PartialTour:
        first = self._random.randrange(len(tour))
        return tour[first:] + tour[:first]

    def _swap_cars(self, tour: PartialTour) -> PartialTour:
        one = self._random.choice(tour).car
        other = self._random.randrange(self._cars)
        swapped = {one: other, other: one}
        return [PartialStretch(swapped.get(car, car), cities) for car, cities in tour]

    def _remove_stretch(self, tour: PartialTour) -> PartialTour:
        if len(tour) > 1:
            del tour[self._random.randrange(len(tour))]
        return tour

    def _split_stretch(self, tour: PartialTour) -> PartialTour:
        """An unused car takes over the start or the end of a stretch."""
        random = self._random
        unused = sorted(set(range(self._cars)) - {stretch.car for stretch in tour})
        index = random.randrange(len(tour))
        car, cities = tour[index]
        if not unused or len(cities) < 2:
            return self._move_stretch(tour)
        cut = random.randrange(1, len(cities))
        first, second = random.sample([car, random.choice(unused)], 2)
        halves = PartialStretch(first, cities[:cut]), PartialStretch(second, cities[cut:])
        tour[index : index + 1] = halves
        return tour

    def _add_car(self, tour: PartialTour) -> PartialTour:
        """An unused car gets one city that suits it. The other such cities are to be reinserted."""
        used = [stretch.car for stretch in tour]
        unused = [car for car in range(self._cars) if car not in used]
        if not unused:
            return self._move_stretch(tour)
        car = self._random.choice(unused)
        suited = self._suited_cities(car, used) or [self._random.randrange(1, self._cities)]
        tour = without_cities(tour, set(suited))
        place = self._random.randint(0, len(tour))
        tour.insert(place, PartialStretch(car, [self._random.choice(suited)]))
        return tour
