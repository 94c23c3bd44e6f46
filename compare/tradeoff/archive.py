"""All that is known of the least cost for each amount of bonus.

That cost never falls as the amount rises. So a tour serves every lesser amount, and a lower bound
every greater one. Amounts are whole numbers: bonuses times their common denominator.
"""

import math
from fractions import Fraction
from typing import NamedTuple

from qcars import Instance, Result, Solution, Status, check
from qcars.errors import RefutedError
from qcars.numeric import exact, plain
from qcars.weights import integer_bonuses

# A cost or a bound, which is infinite where there is no tour.
Cost = Fraction | float


class Tour(NamedTuple):
    amount: int
    cost: Fraction
    solution: Solution


class Archive:
    """
    Attributes:
        total: The amount of all cities together.
        tours: Those that no other one beats in both cost and bonus, the cheapest first.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance.with_quota(0)
        self._amounts, _ = integer_bonuses(instance)
        self.total = sum(self._amounts)
        self.tours: list[Tour] = []
        self._bounds: dict[int, Cost] = {}

    def amount_at(self, quota: float) -> int:
        return integer_bonuses(self.instance.with_quota(quota))[1]

    def bonus(self, amount: int) -> Fraction:
        return Fraction(amount, self.instance.bonus_denominator)

    def add_tour(self, solution: Solution) -> None:
        cost = check(self.instance, solution).exact_cost
        assert cost is not None
        new = Tour(sum(self._amounts[city] for city in set(solution.tour)), cost, solution)
        if not any(self._is_as_good(tour, new) for tour in self.tours):
            kept = [tour for tour in self.tours if not self._is_as_good(new, tour)]
            self.tours = sorted([*kept, new], key=lambda tour: tour.amount)

    def add_result(self, amount: int, result: Result) -> None:
        """Of a run that had to collect `amount`.

        Raises:
            RefutedError: Some tour costs less than some bound allows.
        """
        bound: Cost = math.inf if result.status is Status.INFEASIBLE else exact(result.bound or 0)
        if result.solution:
            self.add_tour(result.solution)
            if result.status is Status.OPTIMAL:
                bound = check(self.instance, result.solution).exact_cost or 0
        self._bounds[amount] = max(bound, self._bounds.get(amount, 0))
        for tour in self.tours:
            if self.instance.is_cheaper(tour.cost, self.bound(tour.amount)):
                raise RefutedError(
                    f"a tour of cost {plain(tour.cost)} refutes the bound of "
                    f"{plain(self.bound(tour.amount))}"
                )

    def best(self, amount: int) -> Tour | None:
        """The cheapest tour that collects at least this much."""
        return next((tour for tour in self.tours if tour.amount >= amount), None)

    def bound(self, amount: int) -> Cost:
        """No tour that collects at least this much costs less."""
        if amount > self.total:
            return math.inf
        return max((bound for at, bound in self._bounds.items() if at <= amount), default=0)

    def is_proved(self, amount: int) -> bool:
        """Whether `best` is the cheapest there is, or there is none."""
        best = self.best(amount)
        return not self.instance.is_cheaper(self.bound(amount), best.cost if best else math.inf)

    def most_within(self, budget: Fraction) -> Tour | None:
        fitting = [tour for tour in self.tours if not self.instance.is_cheaper(budget, tour.cost)]
        return fitting[-1] if fitting else None

    def least_beyond(self, budget: Fraction) -> int:
        """The least amount that is proved to cost more than the budget."""
        beyond = (
            at for at, bound in self._bounds.items() if self.instance.is_cheaper(budget, bound)
        )
        return min(beyond, default=self.total + 1)

    def _is_as_good(self, tour: Tour, other: Tour) -> bool:
        return tour.amount >= other.amount and not self.instance.is_cheaper(other.cost, tour.cost)
