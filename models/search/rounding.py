"""A tour near an LP's point, for the heuristic to improve."""

from itertools import pairwise

import numpy as np

from models.network.point import Point
from qcars import Solution


def rounded_tour(point: Point) -> Solution:
    """It meets the quota, but may take a closed road."""
    layout, order = point.layout, _order_of_cars(point)
    instance, free = layout.instance, _visited(point)
    hand_overs = []
    for car, following in pairwise(order):
        if not free.any():
            break
        hand_overs.append(int(np.where(free, point.turn[car, following], -1).argmax()))
        free[hand_overs[-1]] = False
    order = order[: len(hand_overs) + 1]
    share = (point.turn.sum(axis=0) + point.turn.sum(axis=1))[order]
    driver, (i, j, driven) = share.argmax(axis=0), point.roads
    liking: dict[int, list[int]] = {}
    for road in np.argsort(-driven, kind="stable").tolist():
        liking.setdefault(int(i[road]), []).append(int(j[road]))
        liking.setdefault(int(j[road]), []).append(int(i[road]))
    tour, cars = [0], list[int]()
    for place, (car, end) in enumerate(zip(order, [*hand_overs, 0], strict=True)):
        left = set(np.flatnonzero(free & (driver == place)).tolist())
        while left:
            liked = next((city for city in liking.get(tour[-1], ()) if city in left), None)
            tour.append(liked or min(left, key=instance.cost[car, tour[-1]].__getitem__))
            left.remove(tour[-1])
        tour.append(end)
        cars += [car] * (len(tour) - 1 - len(cars))
    return Solution(tour, cars)


def _order_of_cars(point: Point) -> list[int]:
    follows, is_left = point.turn[:, :, 1:].sum(axis=2), point.idle < 0.5
    order = [int(point.turn[:, :, 0].sum(axis=0).argmax())]
    is_left[order[0]] = False
    while is_left.any():
        order.append(int(np.where(is_left, follows[order[-1]], -1).argmax()))
        is_left[order[-1]] = False
    return order


def _visited(point: Point) -> np.ndarray:
    """The cities, besides the base, that the LP visits most, until the quota holds."""
    instance, visited = point.layout.instance, np.zeros(point.layout.cities, dtype=bool)
    lacking = instance.required_bonus - instance.exact_bonus[0]
    for city in (1 + np.argsort(point.skip[1:], kind="stable")).tolist():
        if lacking <= 0 and point.skip[city] > 0.5 and visited.any():
            break
        visited[city], lacking = True, lacking - instance.exact_bonus[city]
    return visited
