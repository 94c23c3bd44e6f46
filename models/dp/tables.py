"""The outer loop over sets of cars, and the way back through the tables."""

import math

import numpy as np

from models.dp.stretch import Pass, drive_on
from qcars import Instance, Monitor, Solution
from qcars.weights import whole_bonuses


def optimal_tour(monitor: Monitor) -> Solution | None:
    """None if the monitor ends the run first."""
    tables, cars = _Tables(monitor.instance), monitor.instance.n_cars
    best, ending = math.inf, (0, 0, 0, 0)
    for used in range(2**cars):
        for car in (car for car in range(cars) if not used >> car & 1):
            for rental in range(tables.base) if used else [tables.base]:
                if monitor.stopped_by():
                    return None
                cost, visited = tables.drive(used, car, rental)
                if cost < best:
                    best, ending = cost, (used, car, rental, visited)
    return tables.tour_back_from(*ending)


class _Tables:
    def __init__(self, instance: Instance) -> None:
        self.base = instance.n_cities - 1
        self._cost, self._fee = (np.roll(m, -1, axis=(1, 2)) for m in (instance.cost, instance.fee))
        shape = 2**instance.n_cars, 2**self.base, self.base
        self._returned, self._origin = np.full(shape, np.inf), np.zeros(shape, dtype=np.int16)
        self._driving, self._onward = np.empty(shape[1:]), np.empty(self.base + 1)
        bonuses, required = whole_bonuses(instance)
        collected = np.array(bonuses[:1], dtype=object)
        for bonus in bonuses[1:]:
            collected = np.concatenate([collected, collected + bonus])
        self._meets_quota = collected >= required

    def drive(self, used: int, car: int, rental: int) -> tuple[float, int]:
        grown = used | 1 << car
        this = Pass(
            cost=self._cost[car],
            fee=self._fee[car, rental],
            rental=rental,
            before=self._returned[used],
            after=self._returned[grown],
            origin=self._origin[grown],
            label=car * (self.base + 1) + rental,
            driving=self._driving,
            onward=self._onward,
        )
        return drive_on(this, self._meets_quota)

    def tour_back_from(self, used: int, car: int, rental: int, visited: int) -> Solution:
        tour, cars = [self.base], []
        self.drive(used, car, rental)
        while visited:
            members = [city for city in range(self.base) if visited >> city & 1]
            totals = self._driving[visited, members] + self._cost[car, members, tour[-1]]
            city = members[int(totals.argmin())]
            tour.append(city)
            cars.append(car)
            if city == rental:
                car, rental = divmod(int(self._origin[used, visited, city]), self.base + 1)
                used ^= 1 << car
                self.drive(used, car, rental)
            visited ^= 1 << city
        cities = [(city + 1) % (self.base + 1) for city in tour]
        return Solution([0, *cities[::-1]], [car, *cars[::-1]])
