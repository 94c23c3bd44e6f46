"""Closes a small case by trying every tour that its costs and reduced costs still allow.

With few cities and many cars the LP stays far below the optimum, and splitting gains little. But
few ways are cheap enough to follow for long. A certificate has no step for this, so it is left
out while certifying.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from models.network.layout import DRIVE, RENTAL, TURN, Columns, Layout
from models.search.grid import Grid
from models.search.relaxation import Relaxed
from qcars import Monitor, Solution, check
from qcars.numeric import Bools, Floats, Ints
from qcars.system.kernels import inline_kernel, kernel

MOST_CITIES = 62
_BARRED = 2**55
_STEPS_AT_ONCE, _PROBES = 3_000_000, 400
# The columns of a walk's frame.
_NODE, _ARC, _COST, _REDUCED, _LACKING, _VISITED, _USED, _RENTAL, _AHEAD = range(9)
_PAUSED, _FOUND, _ENDED = range(3)


class Ways(NamedTuple):
    """A graph with a node for leaving each city in each car, one for arriving, and the start.

    Attributes:
        first: The arcs from node v are `first[v]` to `first[v + 1]`, by rising reduced cost.
        fee, fee_reduced: For each node at which a car is rented, and city at which it is left.
        closing: The cost of the turn at the base, by last and first car.
        share, rate: A way on costs at least `rate` for each unit of weight that it lacks, plus
            the (negative) `share` of each city that it may still visit.
    """

    first: Ints
    head: Ints
    cost: Ints
    reduced: Ints
    fee: Ints
    fee_reduced: Ints
    closing: Ints
    weight: Ints
    share: Ints
    rate: float
    city: Ints
    car: Ints


class Enumeration:
    def __init__(
        self, layout: Layout, columns: Columns, alive: Bools, grid: Grid, relaxed: Relaxed
    ) -> None:
        self._layout, self._grid, self._relaxed = layout, grid, relaxed
        # Rounding down keeps the reduced costs true, and leaves room to add them up.
        reduced = np.clip(relaxed.reduced[alive] * (1 - 1e-12), 0, _BARRED).astype(np.int64)
        self._ways = _ways(layout, columns.take(alive), grid.whole[alive], reduced)
        self._limits = np.array([grid.limit, int(relaxed.gap) + 1])
        self._frames = np.zeros((2 * layout.cities + 3, 9), dtype=np.int64)
        lacking = int(layout.weights[1:].sum()) - layout.may_skip
        start = 2 * layout.nodes
        self._frames[0] = (
            start,
            self._ways.first[start],
            0,
            0,
            lacking,
            0,
            0,
            0,
            self._ways.share.sum(),
        )

    @staticmethod
    def fits(layout: Layout, grid: Grid) -> bool:
        return layout.cities <= MOST_CITIES and grid.limit < 2**40

    def estimated_steps(self) -> float:
        """By random dives (Knuth)."""
        draws = np.random.default_rng(0).random((_PROBES, len(self._frames)))
        return estimate(self._ways, self._limits, self._frames.copy(), draws)

    def run(self, monitor: Monitor, steps: float) -> bool:
        """Offers the better tours. Returns whether it has come to the end within so many steps."""
        depth, frames = 0, self._frames.copy()
        while steps > 0 and not monitor.stopped_by():
            outcome, depth, taken = walk(self._ways, self._limits, frames, depth, _STEPS_AT_ONCE)
            steps -= taken + 2_000
            if outcome == _ENDED:
                return True
            if outcome == _FOUND:
                nodes = frames[1 : depth + 1 : 2, _NODE]
                tour = Solution([*self._ways.city[nodes], 0], self._ways.car[nodes])
                # The weights may be rounded in favour of the tour.
                if (cost := check(self._layout.instance, tour).exact_cost) is not None:
                    monitor.offer(tour)
                    self._tighten(cost)
        return False

    def narrow_to(self, steps: float) -> bool:
        """Keep only the ways closest to the LP's point. That proves nothing, but finds tours."""
        while self.estimated_steps() > steps:
            self._limits[1] = self._limits[1] * 2 // 3
            if self._limits[1] <= self._relaxed.gap / 50:
                return False
        return True

    def _tighten(self, cost: Fraction) -> None:
        grid, relaxed = self._grid, self._relaxed
        limit = min(int(self._limits[0]), math.ceil(cost / grid.unit) - 1)
        room = math.ceil((limit * grid.unit - relaxed.bound) / relaxed.duals.unit)
        self._limits[:] = limit, min(int(self._limits[1]), room)


def _ways(layout: Layout, columns: Columns, cost: Ints, reduced: Ints) -> Ways:
    nodes, cities, (_, kind, tail, head, _) = layout.nodes, layout.cities, columns
    drives, rentals = np.flatnonzero(kind == DRIVE), np.flatnonzero(kind == RENTAL)
    turns, at_base = (
        np.flatnonzero((kind == TURN) & ((tail % cities == 0) == b)) for b in (False, True)
    )
    firsts = np.unique(head[at_base])
    parts = [
        (tail[drives], nodes + head[drives], drives),
        (nodes + tail[turns], head[turns], turns),
    ]
    parts += [(head[drives], nodes + tail[drives], drives)] * (not layout.is_directed)
    parts.append((np.full(len(firsts), 2 * nodes), firsts, np.full(len(firsts), -1)))
    tails, heads, places = (
        np.concatenate(part).astype(np.int64) for part in zip(*parts, strict=True)
    )
    costs, reduceds = np.append(cost, 0)[places], np.append(reduced, 0)[places]
    order = np.lexsort((reduceds, tails))

    fee, fee_reduced = np.zeros((2, nodes, cities), dtype=np.int64)
    fee += _BARRED * (layout.charges is None)
    fee[::cities, 0] = 0
    place = tail[rentals], head[rentals] % cities
    fee[place], fee_reduced[place] = cost[rentals], reduced[rentals]
    closing = np.full((layout.cars, layout.cars), _BARRED)
    closing[tail[at_base] // cities, head[at_base] // cities] = cost[at_base]

    cheapest = np.full(cities, _BARRED >> 8)
    np.minimum.at(cheapest, heads[tails < nodes] % cities, costs[tails < nodes])
    share, rate = _knapsack_prices(cheapest, layout)
    node = np.arange(2 * nodes + 1) % nodes
    first = np.searchsorted(tails[order], np.arange(2 * nodes + 2))
    return Ways(
        first,
        heads[order],
        costs[order],
        reduceds[order],
        fee,
        fee_reduced,
        closing,
        layout.weights,
        share,
        rate,
        node % cities,
        node // cities,
    )


def _knapsack_prices(cheapest: Ints, layout: Layout) -> tuple[Ints, float]:
    """Each visit costs at least the city's cheapest way in. Any rate then gives a true bound."""
    weights, rate = layout.weights, 0.0
    lacking = int(weights[1:].sum()) - layout.may_skip
    for price, weight in sorted(
        (cheapest[i] / weights[i], weights[i]) for i in range(1, len(weights)) if weights[i]
    ):
        if lacking > 0 and price * weights.max() < 2**46:
            rate, lacking = float(price), lacking - weight
    share = np.minimum(cheapest - np.ceil(rate * weights * (1 + 1e-12)).astype(np.int64), 0)
    share[0] = 0
    return share, rate * (1 - 1e-12)


@inline_kernel
def _advance(ways: Ways, limits: Ints, here: Ints, there: Ints, arc: int) -> bool:
    """Fill in the frame after `arc`, unless no better tour goes on that way."""
    node, head = here[_NODE], ways.head[arc]
    city, car = ways.city[head], ways.car[head]
    cost, reduced = here[_COST] + ways.cost[arc], here[_REDUCED] + ways.reduced[arc]
    lacking, visited, used, rental, ahead = (
        here[_LACKING],
        here[_VISITED],
        here[_USED],
        here[_RENTAL],
        here[_AHEAD],
    )
    if node < len(ways.fee):
        if visited >> city & 1 or (city == 0 and lacking > 0):
            return False
        visited, lacking, ahead = (
            visited | 1 << city,
            lacking - ways.weight[city],
            ahead - ways.share[city],
        )
        if city == 0:
            cost, reduced = cost + ways.fee[rental, 0], reduced + ways.fee_reduced[rental, 0]
    elif not used or car != ways.car[node]:
        if used >> car & 1:
            return False
        cost, reduced = cost + ways.fee[rental, city], reduced + ways.fee_reduced[rental, city]
        used, rental = used | 1 << car, head
    if reduced > limits[1] or cost + max(0, int(ways.rate * lacking) + ahead - 1) > limits[0]:
        return False
    there[_NODE], there[_ARC], there[_COST], there[_REDUCED] = head, ways.first[head], cost, reduced
    there[_LACKING], there[_VISITED], there[_USED], there[_RENTAL], there[_AHEAD] = (
        lacking,
        visited,
        used,
        rental,
        ahead,
    )
    return True


@kernel
def walk(ways: Ways, limits: Ints, frames: Ints, depth: int, steps: int) -> tuple[int, int, int]:
    """Go on depth first. Returns why it stopped, the depth then, and the steps taken."""
    for step in range(steps):
        here, there = frames[depth], frames[depth + 1]
        arc = here[_ARC]
        here[_ARC] += 1
        if arc >= ways.first[here[_NODE] + 1] or here[_REDUCED] + ways.reduced[arc] > limits[1]:
            depth -= 1
            if depth < 0:
                return _ENDED, 0, step
        elif _advance(ways, limits, here, there, arc):
            if not there[_VISITED] & 1:
                depth += 1
            elif (
                there[_COST] + ways.closing[ways.car[there[_NODE]], ways.car[frames[1, _NODE]]]
                <= limits[0]
            ):
                return _FOUND, depth, step
    return _PAUSED, depth, steps


@kernel
def estimate(ways: Ways, limits: Ints, frames: Ints, draws: Floats) -> float:
    total = 0.0
    for probe in range(len(draws)):
        weight = 1.0
        for depth in range(len(frames) - 1):
            here, there, open_arcs, chosen, draw = (
                frames[depth],
                frames[depth + 1],
                0,
                -1,
                draws[probe, depth],
            )
            for arc in range(ways.first[here[_NODE]], ways.first[here[_NODE] + 1]):
                if here[_REDUCED] + ways.reduced[arc] > limits[1]:
                    break
                total += weight
                open_arcs += _advance(ways, limits, here, there, arc) and not there[_VISITED] & 1
            if not open_arcs:
                break
            weight, wanted = weight * open_arcs, int(draw * open_arcs)
            for arc in range(ways.first[here[_NODE]], ways.first[here[_NODE] + 1]):
                chosen += _advance(ways, limits, here, there, arc) and not there[_VISITED] & 1
                if chosen == wanted:
                    break
    return total / len(draws)
