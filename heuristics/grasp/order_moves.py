"""The local search's second and sixth steps: reverse the tour, and 2-opt."""

from heuristics.grasp.route import Route, copy_route, refresh
from heuristics.problem import NOISE, Problem
from qcars.system.kernels import inline_kernel, kernel


@kernel
def reverse_tour(problem: Problem, route: Route, trial: Route) -> None:
    """Each car keeps its legs, so its rental and drop-off cities change places."""
    legs = trial.legs[0] = route.legs[0]
    for leg in range(legs):
        trial.cities[leg], trial.cars[leg] = route.cities[legs - leg], route.cars[legs - 1 - leg]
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
    cost, cities, cars, legs = problem.cost, route.cities, route.cars, route.legs[0]
    best, best_first, best_last = -NOISE * route.cost[0], 0, 0
    for twice_centre in range(3, 2 * legs - 2):
        for car in range(len(route.rent)):
            trial.rent[car], trial.drop[car] = route.rent[car], route.drop[car]
        first = (twice_centre - 1) // 2
        last = twice_centre - first
        a, b, inner = cities[first], cities[last], 0.0
        if last == first + 1:
            inner = cost[cars[first], b, a] - cost[cars[first], a, b]
        else:
            middle, left, right = cities[first + 1], cars[first], cars[first + 1]
            inner = cost[left, b, middle] + cost[right, middle, a]
            inner -= cost[left, a, middle] + cost[right, middle, b]
        while first > 0 and last < legs:
            into, out, before, after = (
                cars[first - 1],
                cars[last],
                cities[first - 1],
                cities[last + 1],
            )
            if into != cars[first]:
                inner += _move_hand_over(problem, trial, into, cars[first], b)
            if cars[last - 1] != out:
                inner += _move_hand_over(problem, trial, cars[last - 1], out, a)
            inner -= cost[into, before, a] + cost[out, b, after]
            change = inner + (cost[into, before, b] + cost[out, a, after])
            if change < best:
                best, best_first, best_last = change, first, last
            inner += cost[into, after, b] + cost[out, a, before]
            first, last, a, b = first - 1, last + 1, before, after
    return best, best_first, best_last


@inline_kernel
def _move_hand_over(problem: Problem, ends: Route, left: int, taken: int, city: int) -> float:
    fee, old = problem.fee, ends.drop[left]
    change = fee[left, ends.rent[left], city] - fee[left, ends.rent[left], old]
    change += fee[taken, city, ends.drop[taken]] - fee[taken, old, ends.drop[taken]]
    ends.drop[left], ends.rent[taken] = city, city
    return change
