"""The outer loop of the dynamic program, over sets of cars, and the backtracking of the tour.

A state is (cars returned, cities visited, last city). `stretch.py` extends the states by one car.
"""

import math
from fractions import Fraction

import numpy as np

from models.common.precision import Precision
from models.common.stopping import stop_check_of
from models.dp.stretch import Pass, drive_on
from qcars import Instance, Monitor, Solution
from qcars.weights import integer_bonuses

# A cost too large to sum exactly is a complex number: these low bits are its imaginary part.
_LOW_BITS = 40


def optimal_tour(monitor: Monitor, precision: Precision) -> Solution | None:
    """None if there is no tour. Raises StoppedError if the monitor ends the run first."""
    instance = monitor.instance
    check_stop = stop_check_of(monitor)
    tables = _Tables(instance, *_exactly_summable(instance, precision, monitor.exact_cost))
    cars = instance.n_cars
    incumbent = math.inf
    ending = None
    for used in range(2**cars):
        for car in (car for car in range(cars) if not used >> car & 1):
            for rental in range(tables.base) if used else [tables.base]:
                check_stop()
                cost, visited = tables.drive(used, car, rental)
                if _value(cost) < incumbent:
                    incumbent = _value(cost)
                    ending = (used, car, rental, visited)
    return tables.tour_back_from(*ending) if ending else None


def _exactly_summable(
    instance: Instance, precision: Precision, incumbent: Fraction | None
) -> np.ndarray:
    """Costs and fees in integer steps, so that their sums are exact.

    Those that a float cannot hold are split into a high and a low part. Costs with no common
    step stay as they are: their rounding errors are far within the tolerance.
    """
    prices = np.stack([instance.cost, instance.fee])
    if not precision.step:
        return prices
    most = (precision.cutoff(None) if incumbent is None else incumbent) // precision.step
    steps = precision.in_units(prices, precision.step, most + 1)
    closed = np.where((steps > most) | (prices == np.inf), np.inf, 0)
    if most * (instance.n_cities + instance.n_cars) < 2**53:
        return steps + closed
    low = steps % 2**_LOW_BITS
    return (steps - low).astype(np.float64) + closed + 1j * low.astype(np.float64)


def _value(cost: complex) -> float:
    """The sum of the two parts, as an integer if a float would round it."""
    return int(cost.real) + int(cost.imag) if cost.imag and cost.real < math.inf else cost.real


class _Tables:
    def __init__(self, instance: Instance, cost: np.ndarray, fee: np.ndarray) -> None:
        self.base = instance.n_cities - 1
        self._cost, self._fee = (np.roll(m, -1, axis=(1, 2)) for m in (cost, fee))
        shape = 2**instance.n_cars, 2**self.base, self.base
        self._returned = np.full(shape, np.inf, cost.dtype)
        self._origin = np.zeros(shape, dtype=np.int16)
        self._driving = np.empty(shape[1:], cost.dtype)
        self._onward = np.empty(self.base + 1, cost.dtype)
        bonuses, required = integer_bonuses(instance)
        collected = np.array(bonuses[:1], dtype=object)
        for bonus in bonuses[1:]:
            collected = np.concatenate([collected, collected + bonus])
        self._meets_quota = collected >= required

    def drive(self, used: int, car: int, rental: int) -> tuple[complex, int]:
        """Extend the states of the cars `used` by `car`, rented at `rental`. See `drive_on`."""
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
        """Backtrack from the last stretch of the best tour. Each stretch's pass is run again."""
        tour = [self.base]
        cars = []
        self.drive(used, car, rental)
        while visited:
            members = [city for city in range(self.base) if visited >> city & 1]
            totals = self._driving[visited, members] + self._cost[car, members, tour[-1]]
            sums = list(map(_value, totals.tolist()))
            city = members[sums.index(min(sums))]
            tour.append(city)
            cars.append(car)
            if city == rental:
                car, rental = divmod(int(self._origin[used, visited, city]), self.base + 1)
                used ^= 1 << car
                self.drive(used, car, rental)
            visited ^= 1 << city
        cities = [(city + 1) % (self.base + 1) for city in tour]
        return Solution([0, *cities[::-1]], [car, *cars[::-1]])
