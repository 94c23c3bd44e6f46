"""Starting points for the race: partial tours with a new or changed order of cars or region."""

from itertools import groupby, pairwise
from random import Random
from typing import NamedTuple

import numpy as np

from qcars.numeric import Floats


class Part(NamedTuple):
    """The cities that one car leaves."""

    car: int
    cities: list[int]


# The base is not listed: the first car leaves it.
Sketch = list[Part]


def sketch_of(cities: list[int], cars: list[int]) -> Sketch:
    legs = groupby(zip(cars, cities, strict=False), key=lambda leg: leg[0])
    return [Part(car, [city for _, city in run if city != 0]) for car, run in legs]


def legs_of(sketch: Sketch) -> tuple[list[int], list[int]]:
    cities = [0] + [city for part in sketch for city in part.cities]
    return cities, [sketch[0].car] + [part.car for part in sketch for _ in part.cities]


class Sketcher:
    def __init__(self, cost: Floats, may_skip: bool, random: Random) -> None:
        self._random, self._cost, self._may_skip = random, cost, may_skip
        self._cars, self._cities = cost.shape[:2]
        few = min(self._cities - 1, 3)
        # About what a visit to each city costs in each car; the diagonal's 0 adds nothing.
        self._toll = np.array([np.partition(m, few, axis=1)[:, : few + 1].sum(1) for m in cost])

    def fresh(self) -> Sketch:
        """Random cars in random order, each with one city that suits it."""
        random = self._random
        count = max(random.randint(1, self._cars) for _ in range(2 + self._cities // 50))
        cars = random.sample(range(self._cars), min(count, self._cities - 1))
        free, sketch = set(range(1, self._cities)), []
        for car in cars:
            city = random.choice([c for c in self._suited(car, cars) if c in free] or sorted(free))
            free.remove(city)
            sketch.append(Part(car, [city]))
        return self._visit(sketch) if self._may_skip and random.random() < 0.3 else sketch

    def changed(self, sketch: Sketch) -> Sketch:
        """One or two changes to the cars or to the region, which no small move would make."""
        changes = [self._reverse, self._rotate, self._add, self._drop, self._swap_cars]
        changes += 2 * [self._move, self._split]
        of_cities = [self._clear, self._trade, self._trade] if self._may_skip else [self._clear]
        if self._cars == 1 or self._random.random() < (0.5 if self._may_skip else 0.1):
            changes = of_cities
        for change in self._random.choices(changes, k=self._random.randint(1, 2)):
            sketch = change(list(sketch))
        return sketch if any(part.cities for part in sketch) else self.fresh()

    def grafted(self, sketch: Sketch, donor: list[int]) -> Sketch:
        """Between two cities that both tours visit, take the way that `donor` takes."""
        random, (cities, cars) = self._random, legs_of(sketch)
        place = {city: index for index, city in enumerate(cities)}
        shared = [index for index, city in enumerate(donor) if city in place]
        forks = [
            k
            for k, (a, b) in enumerate(pairwise(shared))
            if b - a > 1 or abs(place[donor[a]] - place[donor[b]]) > 1
        ]
        if not forks:
            return self.changed(sketch)
        first = random.choices(forks, [shared[k + 1] - shared[k] for k in forks])[0]
        reach = int(len(shared) ** (0.8 * random.random()))
        way = donor[
            shared[max(0, first - random.randrange(reach))] : shared[
                min(len(shared) - 1, first + 1 + random.randrange(reach))
            ]
            + 1
        ]
        if place[way[0]] > place[way[-1]]:
            way.reverse()
        start, end, taken = place[way[0]], place[way[-1]], set(way[1:-1])
        if end - start > len(cities) // 2:
            end = start + 1
        middle = [
            (city, cars[start + (end - start) * k // len(way)]) for k, city in enumerate(way[1:-1])
        ]
        legs = list(zip(cities, cars, strict=True))
        before, after = (
            [leg for leg in part if leg[0] not in taken] for part in (legs[: start + 1], legs[end:])
        )
        return sketch_of(*map(list, zip(*before, *middle, *after, strict=True)))

    def _suited(self, car: int, rivals: list[int]) -> list[int]:
        suited = np.flatnonzero(self._toll[car] <= self._toll[rivals].min(axis=0))
        return suited[suited > 0].tolist()

    def _clear(self, sketch: Sketch) -> Sketch:
        """A run of cities goes. It tends to lie between two long legs, as a town does."""
        random, (cities, cars) = self._random, legs_of(sketch)
        if len(cities) < 3:
            return sketch
        lengths = self._cost[cars, cities, [*cities[1:], 0]] + 1e-100
        weights = (lengths / lengths.max()) ** random.choice((0, 1, 2))
        [first] = random.choices(range(len(cities)), weights.tolist())
        away = np.abs(np.arange(len(cities)) - first)
        [last] = random.choices(
            range(len(cities)), ((away > 0) * (weights + 1e-9) / (away + 5)).tolist()
        )
        gone = set(cities[min(first, last) + 1 : max(first, last) + 1])
        return [Part(car, [c for c in cities if c not in gone]) for car, cities in sketch]

    def _visit(self, sketch: Sketch) -> Sketch:
        """A city from anywhere joins at its cheapest place, for others to grow around it."""
        cities, cars = legs_of(sketch)
        unvisited = sorted(set(range(self._cities)).difference(cities))
        if not unvisited:
            return sketch
        city, ends, cost = self._random.choice(unvisited), [*cities[1:], 0], self._cost
        leg = int(
            (cost[cars, cities, city] + cost[cars, city, ends] - cost[cars, cities, ends]).argmin()
        )
        cities.insert(leg + 1, city)
        cars.insert(leg + 1, cars[leg])
        return sketch_of(cities, cars)

    def _trade(self, sketch: Sketch) -> Sketch:
        return self._visit(self._clear(sketch))

    def _move(self, sketch: Sketch) -> Sketch:
        car, cities = sketch.pop(self._random.randrange(len(sketch)))
        moved = Part(car, cities[:: self._random.choice((1, -1))])
        sketch.insert(self._random.randint(0, len(sketch)), moved)
        return sketch

    def _reverse(self, sketch: Sketch) -> Sketch:
        first, end = sorted(self._random.sample(range(len(sketch) + 1), 2))
        sketch[first:end] = [Part(car, cities[::-1]) for car, cities in sketch[first:end]][::-1]
        return sketch

    def _rotate(self, sketch: Sketch) -> Sketch:
        first = self._random.randrange(len(sketch))
        return sketch[first:] + sketch[:first]

    def _swap_cars(self, sketch: Sketch) -> Sketch:
        one, other = self._random.choice(sketch).car, self._random.randrange(self._cars)
        swapped = {one: other, other: one}
        return [Part(swapped.get(car, car), cities) for car, cities in sketch]

    def _drop(self, sketch: Sketch) -> Sketch:
        if len(sketch) > 1:
            del sketch[self._random.randrange(len(sketch))]
        return sketch

    def _split(self, sketch: Sketch) -> Sketch:
        """An unused car takes over the start or the end of a stretch."""
        random = self._random
        unused = sorted(set(range(self._cars)) - {part.car for part in sketch})
        index = random.randrange(len(sketch))
        car, cities = sketch[index]
        if not unused or len(cities) < 2:
            return self._move(sketch)
        cut = random.randrange(1, len(cities))
        one, other = random.sample([car, random.choice(unused)], 2)
        sketch[index : index + 1] = Part(one, cities[:cut]), Part(other, cities[cut:])
        return sketch

    def _add(self, sketch: Sketch) -> Sketch:
        """An unused car takes one city that suits it, and the other such cities are set free."""
        used = [part.car for part in sketch]
        unused = [car for car in range(self._cars) if car not in used]
        if not unused:
            return self._move(sketch)
        car = self._random.choice(unused)
        suited = self._suited(car, used) or [self._random.randrange(1, self._cities)]
        freed = set(suited)
        sketch = [Part(part.car, [c for c in part.cities if c not in freed]) for part in sketch]
        place = self._random.randint(0, len(sketch))
        sketch.insert(place, Part(car, [self._random.choice(suited)]))
        return sketch
