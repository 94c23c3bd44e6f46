"""One level of the beam: every label is extended by a leg, and the best of the new ones stay.

A label's score is its cost, less a prize for each city that it has visited, plus an estimate of
the fees that it has yet to pay. The prizes stand for the cost of the quota that is still missing.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.beam.labels import LABEL, Labels, Slots, drop_dominated, keep_best
from heuristics.beam.window import NO_CAR, Window
from heuristics.problem import Problem
from qcars.numeric import Floats, Ints
from qcars.system.kernels import as_index, inline_kernel, kernel

# The most roads of each car along which a label is extended.
_ROADS = 20
# The work of selecting among labels, for each label. Looking at one road is a work of 1.
_SELECTION_WORK = 3
ROAD = np.dtype([("net_cost", "f8"), ("cost", "f8"), ("to", "i8")])


class Ranking(NamedTuple):
    """The terms of a label's score.

    Attributes:
        prizes: For each of `Window.cities`.
        price: The prize for a unit of weight, which is taken back beyond the quota.
        low_fee: `low_fee[car, city]` is what a car rented there can hope to be left for.
        typical_fee: What a hand-over costs more if it has to be made at once.
        car_price: What it is worth to have one more car left.
        is_backwards: Whether the beam runs against the direction of travel.
        legs: How many the path is expected to have.
        least_net_cost: No road's cost less its prize is lower.
    """

    prizes: Floats
    price: float
    low_fee: Floats
    typical_fee: float
    car_price: float
    is_backwards: bool
    legs: float
    least_net_cost: float


class Beam(NamedTuple):
    """The working memory of one search.

    Attributes:
        labels: Those of the present level, and `extended` room for those of the next.
        departing: One label: that which is being extended.
        visited: For even and for odd levels, each label's places in the window as a bit set.
        steps: For each level and label, its parent, place and car, packed into one number.
        roads: For each car and place, the roads of least cost less prize, once `is_listed`; and
            room for a last resort.
        keys: A random number for each place, from which a label's key is made.
        best: The cost of the best complete path, or a bound; `ending` is its last level, its
            label on that level, and the car of its last leg.
    """

    labels: Labels
    extended: Labels
    departing: Labels
    visited: NDArray[np.uint32]
    steps: Ints
    roads: NDArray[np.void]
    is_listed: NDArray[np.bool_]
    keys: Ints
    table: Slots
    scores: Floats
    best: Floats
    ending: Ints

    @classmethod
    def blank(cls, keys: Ints, cars: int, width: int, bound: float) -> "Beam":
        places = len(keys)
        room = 2 * width + _ROADS + 1
        return cls(
            labels=np.zeros(width, LABEL),
            extended=np.empty(room, LABEL),
            departing=np.zeros(1, LABEL),
            visited=np.zeros((2, width, places // 32 + 1), dtype=np.uint32),
            steps=np.empty((places + 1, width), dtype=np.int64),
            roads=np.empty((cars, places, _ROADS + 1), ROAD),
            is_listed=np.zeros((cars, places), dtype=bool),
            keys=keys,
            table=np.empty(4 * room, dtype=np.int32),
            scores=np.empty(room),
            best=np.array([bound]),
            ending=np.full(3, -1),
        )


@kernel
def advance(
    problem: Problem, window: Window, ranking: Ranking, beam: Beam, level: int, size: int, most: int
) -> tuple[int, int, int]:
    """Go on from a level of `size` labels until none is left, or the work has reached `most`.

    Returns the level, its size, and the work: a count of labels and roads that were looked at.
    """
    work = 0
    while size and work < most:
        size, done = _extend(problem, window, ranking, beam, level, size)
        level += 1
        work += done
        before = beam.visited[(level - 1) & 1]
        now = beam.visited[level & 1]
        for index in range(size):
            beam.labels[index] = beam.extended[index]
            label = beam.labels[index]
            parent = as_index(label["parent"])
            at = as_index(label["at"])
            for word in range(now.shape[1]):
                now[index, word] = before[parent, word]
            now[index, at >> 5] |= np.uint32(1 << (at & 31))
            beam.steps[level, index] = parent << 32 | at << 16 | label["car"]
    return level, size, work


@kernel
def _extend(
    problem: Problem, window: Window, ranking: Ranking, beam: Beam, level: int, size: int
) -> tuple[int, int]:
    """Fill `beam.extended` with the next level. Returns its size, and the work."""
    count = 0
    work = 0
    width = len(beam.labels)
    worst = math.inf
    # The fewer legs are left, the less choice there is of a cheap place for a hand-over.
    fee_margin = ranking.typical_fee / (1 + max(0.0, ranking.legs - level - 1))
    for parent in range(size):
        label = beam.labels[parent]
        in_hand = as_index(label["car"])
        city = window.cities[label["at"]]
        fee = _price(problem.fee, window, in_hand, as_index(label["rented"]), city)
        may_change = in_hand != window.last_car and label["rented"] != city
        if label["weight"] < window.required:
            may_change &= label["cost"] - label["prizes"] + fee + ranking.least_net_cost < worst
        for car in range(len(problem.cost)) if may_change else range(in_hand, in_hand + 1):
            if car != in_hand and label["used_cars"] >> car & 1:
                continue
            _depart(window, ranking, beam, level, parent, car, fee)
            _finish_or_estimate(problem, window, ranking, beam, level, fee_margin)
            count, done = _follow_roads(problem, window, ranking, beam, level, count, worst)
            work += done
            if count >= 2 * width:
                work += _SELECTION_WORK * count
                count = drop_dominated(beam.extended, count, beam.table)
                if count > width:
                    worst = keep_best(beam.extended, count, width, beam.scores)
                    count = width
    work += _SELECTION_WORK * count
    count = drop_dominated(beam.extended, count, beam.table)
    if count > width:
        keep_best(beam.extended, count, width, beam.scores)
    return min(count, width), work


@inline_kernel
def _depart(
    window: Window, ranking: Ranking, beam: Beam, level: int, parent: int, car: int, fee: float
) -> None:
    """Set `beam.departing` to a label as it is about to leave in `car`, after any hand-over."""
    beam.departing[0] = beam.labels[parent]
    label = beam.departing[0]
    at = as_index(label["at"])
    in_hand = as_index(label["car"])
    rented = as_index(label["rented"])
    # The place, the car and its rental city are taken out of the key, which leaves the cities.
    label["key"] = label["key"] ^ _key_of(at, in_hand, rented, label["used_cars"]) if level else 0
    label["parent"] = parent
    if car != in_hand:
        label["car"] = car
        label["rented"] = window.cities[at]
        label["used_cars"] |= 1 << car
        label["cost"] += fee
        label["prizes"] -= ranking.car_price


@inline_kernel
def _finish_or_estimate(
    problem: Problem, window: Window, ranking: Ranking, beam: Beam, level: int, fee_margin: float
) -> None:
    """Try the last leg from the departing label, and score it with the fees that it can expect."""
    label = beam.departing[0]
    car = as_index(label["car"])
    rented = as_index(label["rented"])
    city = window.cities[label["at"]]
    fees = _last_fees(problem, window, car, rented)
    if label["weight"] >= window.required and city != window.end:
        total = label["cost"] + _price(problem.cost, window, car, city, window.end) + fees
        if total < beam.best[0]:
            beam.best[0] = total
            beam.ending[0] = level
            beam.ending[1] = label["parent"]
            beam.ending[2] = car
    if car != window.last_car and label["used_cars"] != (1 << len(problem.cost)) - 1:
        fees = min(fees, ranking.low_fee[car, rented] + fee_margin)
    label["score"] = label["cost"] - label["prizes"] + fees


@inline_kernel
def _follow_roads(
    problem: Problem,
    window: Window,
    ranking: Ranking,
    beam: Beam,
    level: int,
    count: int,
    worst: float,
) -> tuple[int, int]:
    """Add the departing label's extensions that score below `worst`. Returns as `_extend` does."""
    label = beam.departing[0]
    work = 1
    car = as_index(label["car"])
    at = as_index(label["at"])
    rented = as_index(label["rented"])
    visited = beam.visited[level & 1, label["parent"]]
    if not beam.is_listed[car, at]:
        _list_roads(problem, window, ranking, beam, car, at)
        work += len(window.cities) // 2
    is_stuck = len(window.cities) > _ROADS
    for rank in range(_ROADS + 1):
        if rank == _ROADS:
            if not is_stuck:
                break
            _add_last_resort(problem, window, ranking, beam, car, at, visited)
            work += len(window.cities) // 4
        road = beam.roads[car, at, rank]
        score = label["score"] + road["net_cost"]
        to = road["to"]
        if score >= worst:
            break
        work += 1
        if _has(visited, to):
            continue
        is_stuck = False
        if label["cost"] + road["cost"] < beam.best[0]:
            beam.extended[count] = label
            new = beam.extended[count]
            new["weight"] += problem.weight[window.cities[to]]
            new["cost"] += road["cost"]
            new["prizes"] += ranking.prizes[to]
            new["score"] = score + ranking.price * max(0, new["weight"] - window.required)
            new["key"] ^= beam.keys[to] ^ _key_of(to, car, rented, label["used_cars"])
            new["at"] = to
            count += new["score"] < worst
    return count, work


@inline_kernel
def _has(bits: NDArray[np.uint32], place: int) -> bool:
    return bits[place >> 5] >> (place & 31) & 1 == 1


@inline_kernel
def _last_fees(problem: Problem, window: Window, car: int, rented: int) -> float:
    """The fees that remain if this car drives to the end of the window."""
    if car == window.last_car:
        return _price(problem.fee, window, car, rented, window.last_left)
    fees = _price(problem.fee, window, car, rented, window.end)
    if window.last_car != NO_CAR:
        fees += _price(problem.fee, window, window.last_car, window.end, window.last_left)
    return fees


@inline_kernel
def _price(prices: Floats, window: Window, car: int, start: int, end: int) -> float:
    return prices[car, end, start] if window.is_backwards else prices[car, start, end]


@inline_kernel
def _key_of(at: int, car: int, rented: int, used: int) -> int:
    """The odd factors spread each part over the word, and no product overflows."""
    place = at * 0x9E3779B97F4B ^ rented * 0xC2B2AE3D27D5
    return place ^ car * 0x85EBCA6B2545F5 ^ as_index(used) * 0x27D4EB2F165


@kernel
def _list_roads(
    problem: Problem, window: Window, ranking: Ranking, beam: Beam, car: int, at: int
) -> None:
    """By insertion sort. The list is padded with infinitely dear roads."""
    roads = beam.roads[car, at]
    city = window.cities[at]
    barred = at + 1 if at == window.barred else -1
    for rank in range(_ROADS):
        roads[rank]["net_cost"] = math.inf
    for to in range(1, len(window.cities)):
        cost = _price(problem.cost, window, car, city, window.cities[to])
        rank = _ROADS - 1
        net_cost = cost - ranking.prizes[to]
        if net_cost < roads[rank]["net_cost"] and to != at and to != barred:
            while rank > 0 and roads[rank - 1]["net_cost"] > net_cost:
                roads[rank] = roads[rank - 1]
                rank -= 1
            roads[rank]["net_cost"] = net_cost
            roads[rank]["cost"] = cost
            roads[rank]["to"] = to
    beam.is_listed[car, at] = True


@kernel
def _add_last_resort(
    problem: Problem,
    window: Window,
    ranking: Ranking,
    beam: Beam,
    car: int,
    at: int,
    visited: NDArray[np.uint32],
) -> None:
    """For a label that has visited the end of every listed road: the best of all other roads."""
    road = beam.roads[car, at, _ROADS]
    barred = at + 1 if at == window.barred else -1
    road["net_cost"] = math.inf
    for to in range(1, len(window.cities)):
        if not _has(visited, to) and to != barred:
            cost = _price(problem.cost, window, car, window.cities[at], window.cities[to])
            if cost - ranking.prizes[to] < road["net_cost"]:
                road["net_cost"] = cost - ranking.prizes[to]
                road["cost"] = cost
                road["to"] = to
