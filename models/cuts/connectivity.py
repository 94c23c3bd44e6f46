"""The tour must get from the base to every city that it visits and every car that it uses."""

import numpy as np

from models.cuts.max_flow import Network, short_cuts
from models.cuts.spreading import city_leaders, node_leaders
from models.network.point import Point, totals
from models.network.rows import Row, packed, terms
from qcars.numeric import Bools, Ints

_VIOLATION = 0.06


def subtour_cuts(point: Point) -> list[Row]:
    """For a set S of cities in all cars, without the base and with city k:

    δ(S) ≥ 2 (1 − skip[k]), and δ(S) ≥ 2 if the quota cannot be met outside S.
    """
    layout, cities = point.layout, np.arange(point.layout.cities)
    network, demand = Network.of(layout.cities, *point.roads), 2 * (1 - point.skip) * (cities > 0)
    targets, sets = short_cuts(network, cities == 0, cities, demand, _VIOLATION)
    sets = np.tile(sets[:, city_leaders(point)], layout.cars)
    return [_city_row(point, inside, city) for city, inside in _distinct(targets, sets)]


def layered_cuts(point: Point) -> list[Row]:
    """For a set S of nodes without the base, and turns T of which a tour takes at most one:

    δ(S) ≥ 2 Σ turn over those of T with an end in S.

    T is the turns at one city, those that start one car, or those that end one car.
    """
    layout, (tail, head, value) = point.layout, point.turns
    if layout.cars == 1:
        return []
    # Each turn gets a node of its own, halfway between its ends, as a sink.
    middle, drives = layout.nodes + np.arange(len(tail)), point.drives
    network = Network.of(
        layout.nodes + len(tail),
        np.concatenate([drives.tail, tail, head]),
        np.concatenate([drives.head, middle, middle]),
        np.concatenate([point.driven, value, value]),
    )
    is_source, sink_of = np.zeros(len(network.queue), dtype=bool), np.full(len(network.queue), -1)
    is_source[: layout.nodes : layout.cities] = True
    leader, city, rows = node_leaders(point), tail % layout.cities, list[Row]()

    def violated(target: Ints, counts: Bools) -> list[tuple[int, Bools]]:
        sink_of[middle] = np.where(counts, target, -1)
        demand = totals(target, 2 * value * counts)
        targets, sets = short_cuts(network, is_source, sink_of, demand, _VIOLATION)
        return _distinct(targets, sets[:, leader])

    rows += (_city_row(point, inside, k) for k, inside in violated(city, city > 0))
    for name, node, turns in (
        ("start", head, layout.turn.swapaxes(0, 1)),
        ("end", tail, layout.turn),
    ):
        for car, inside in violated(node // layout.cities, (city > 0) & (tail != head)):
            layers = inside.reshape(layout.cars, -1)
            counted = (layers | layers[car]) & layout.is_hand_over[car]
            counted &= point.may_turn[car] if name == "end" else point.may_turn[:, car]
            rows.append(
                Row((f"reach-{name}", car), (packed(inside),), terms(turns[car][counted], -2), 0)
            )
    return rows


def idle_cuts(point: Point) -> list[Row]:
    """An idle car is nowhere: for car c and city i, idle[c] + Σ turns of c at i ≤ 1."""
    layout, turn = point.layout, point.turn
    excess = turn.sum(axis=0) + turn.sum(axis=1) - turn.diagonal().T + point.idle[:, None] - 1
    excess[:, 0] = 0
    rows = []
    for place in np.argsort(-excess, axis=None)[: np.count_nonzero(excess > _VIOLATION)].tolist():
        car, city = divmod(place, layout.cities)
        ids = [
            *{*layout.turn[car, :, city].tolist(), *layout.turn[:, car, city].tolist()},
            layout.idle[car],
        ]
        rows.append(Row(("idle", car, city), (), terms(ids, -1), -1))
    return rows


def _distinct(targets: Ints, sets: Bools) -> list[tuple[int, Bools]]:
    """Each set once, with its first target."""
    found: dict[bytes, tuple[int, Bools]] = {}
    for target, inside in zip(targets.tolist(), sets, strict=True):
        found.setdefault(inside.tobytes(), (target, inside))
    return list(found.values())


def _city_row(point: Point, inside: Bools, city: int) -> Row:
    layout, layers = point.layout, inside.reshape(point.layout.cars, -1)
    whole = layers.min(axis=0)
    if layout.weights @ whole > layout.may_skip:
        return Row(("needed",), (packed(inside),), b"", 2)
    if whole[city]:
        return Row(("subtour", city), (packed(inside),), terms([layout.skip[city]], 2), 2)
    counted = (layers[:, city, None] | layers[:, city]) & point.may_turn[:, :, city]
    return Row(
        ("reach-city", city), (packed(inside),), terms(layout.turn[:, :, city][counted], -2), 0
    )
