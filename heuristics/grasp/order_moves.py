"""The local search's second and sixth steps: reverse the tour, and 2-opt."""

from heuristics.grasp.route import Route, copy_route, refresh
from heuristics.problem import NOISE, Problem
from qcars.system.kernels import inline_kernel, kernel


@kernel
def reverse_tour(problem: Problem, route: Route, trial: Route) -> None:
    """Each car keeps its legs, so its rental and drop-off cities change places."""
    legs = trial.legs[0] = route.legs[0]
    for leg in range(legs):
        trial.cities[leg] = route.cities[legs - leg]
        trial.cars[leg] = route.cars[legs - 1 - leg]
    refresh(problem, trial)
    if trial.cost[0] < route.cost[0]:
        copy_route(problem, trial, route)


@kernel
def two_opt_step(problem: Problem, route: Route, trial: Route) -> bool:
    """Make the best reversal, with the cars staying at their positions, if it gains."""
    _, first, last = best_reversal(problem, route, trial)
    if first == last:
        return False
    copy_route(problem, route, trial)
    for position in range(first, last + 1):
        trial.cities[position] = route.cities[first + last - position]
    refresh(problem, trial)
    # Huge costs elsewhere in the matrix can swamp the sums that promised the gain.
    if trial.cost[0] >= route.cost[0]:
        return False
    copy_route(problem, trial, route)
    return True


@kernel
def best_reversal(problem: Problem, route: Route, trial: Route) -> tuple[float, int, int]:
    """The change in cost and the two ends of the best reversal; equal ends if none gains.

    Reversals with one centre grow out of each other by one swap, so each takes constant time
    although its legs change cars. `trial.rent` and `trial.drop` follow the hand-overs.
    """
    cost = problem.cost
    cities = route.cities
    cars = route.cars
    legs = route.legs[0]
    best = -NOISE * route.cost[0]
    best_first = 0
    best_last = 0
    for twice_centre in range(3, 2 * legs - 2):
        for car in range(len(route.rent)):
            trial.rent[car] = route.rent[car]
            trial.drop[car] = route.drop[car]
        first = (twice_centre - 1) // 2
        last = twice_centre - first
        a = cities[first]
        b = cities[last]
        inner = 0.0
        if last == first + 1:
            inner = cost[cars[first], b, a] - cost[cars[first], a, b]
        else:
            middle = cities[first + 1]
            left = cars[first]
            right = cars[first + 1]
            inner = cost[left, b, middle] + cost[right, middle, a]
            inner -= cost[left, a, middle] + cost[right, middle, b]
        while first > 0 and last < legs:
            into = cars[first - 1]
            out = cars[last]
            before = cities[first - 1]
            after = cities[last + 1]
            if into != cars[first]:
                inner += _move_hand_over(problem, trial, into, cars[first], b)
            if cars[last - 1] != out:
                inner += _move_hand_over(problem, trial, cars[last - 1], out, a)
            inner -= cost[into, before, a] + cost[out, b, after]
            change = inner + (cost[into, before, b] + cost[out, a, after])
            if change < best:
                best = change
                best_first = first
                best_last = last
            inner += cost[into, after, b] + cost[out, a, before]
            first -= 1
            last += 1
            a = before
            b = after
    return best, best_first, best_last


@inline_kernel
def _move_hand_over(problem: Problem, ends: Route, left: int, taken: int, city: int) -> float:
    fee = problem.fee
    old = ends.drop[left]
    change = fee[left, ends.rent[left], city] - fee[left, ends.rent[left], old]
    change += fee[taken, city, ends.drop[taken]] - fee[taken, old, ends.drop[taken]]
    ends.drop[left] = city
    ends.rent[taken] = city
    return change
