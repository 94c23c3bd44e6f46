"""The yes-or-no questions on which a node can be divided."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from models.search.layout import Layout
from models.search.subproblem import Row, Subproblem
from qcars.numeric import Floats, Ints

FRACTIONAL = 1e-5

# The columns of which one is 1 if the answer is yes, and those of which one is 1 otherwise.
Sides = tuple[Ints, Ints | None]


class Split(NamedTuple):
    """A question of one `kind`, about `subject`, which the LP answers with `value`."""

    kind: Callable[..., Sides]
    subject: tuple[int, ...]
    value: float

    @property
    def doubt(self) -> float:
        return min(self.value, 1 - self.value)

    def children(self, layout: Layout, node: Subproblem) -> tuple[Subproblem, Subproblem]:
        """The node in which the answer is no, and the one in which it is yes."""
        yes, no = self.kind(layout, *self.subject)
        if no is None:
            return node.without(yes), node.with_rows(
                [Row(yes, np.ones(len(yes)), 1)], permanent=True
            )
        return node.without(yes), node.without(no)


def _among(yes: Ints, choices: Ints) -> Sides:
    return yes.ravel(), np.setdiff1d(choices, yes, assume_unique=True)


def _ends_of_car(layout: Layout, car: int) -> Ints:
    others = np.arange(layout.cars) != car
    return np.append(layout.turn[car, others], [layout.turn[car, car, 0], layout.idle[car]])


def _fates_of_city(layout: Layout, city: int) -> Ints:
    return np.append(layout.turn[:, :, city], layout.skip[city])


def car_is_idle(layout: Layout, car: int) -> Sides:
    arcs = np.concatenate(
        [layout.drive[car], layout.rental[car], layout.turn[car], layout.turn[:, car]]
    )
    return layout.idle[[car]], arcs[arcs >= 0]


def car_is_first(layout: Layout, car: int) -> Sides:
    return _among(layout.turn[:, car, 0], _fates_of_city(layout, 0))


def car_follows(layout: Layout, car: int, following: int) -> Sides:
    return _among(layout.turn[car, following, 1:], _ends_of_car(layout, car))


def car_arrives(layout: Layout, car: int, city: int) -> Sides:
    return _among(layout.turn[car, :, city], _fates_of_city(layout, city))


def car_passes(layout: Layout, car: int, city: int) -> Sides:
    yes = np.union1d(layout.turn[car, :, city], layout.turn[:, car, city])
    return _among(yes, _fates_of_city(layout, city))


def city_is_skipped(layout: Layout, city: int) -> Sides:
    return _among(layout.skip[[city]], _fates_of_city(layout, city))


def city_is_hand_over(layout: Layout, city: int) -> Sides:
    return _among(
        layout.turn[:, :, city][~np.eye(layout.cars, dtype=bool)], _fates_of_city(layout, city)
    )


def edge_is_driven(layout: Layout, i: int, j: int) -> Sides:
    return layout.drive[:, [i, j], [j, i]].ravel(), None


def arc_is_driven(layout: Layout, car: int, i: int, j: int) -> Sides:
    choices = np.append(layout.drive[:, i, np.arange(layout.cities) != i], layout.skip[i])
    return _among(layout.drive[car, i, [j]], choices)


def open_splits(layout: Layout, point: Floats) -> tuple[list[Split], list[Split]]:
    """The questions that `point` leaves open: about the order of cars, and about the rest."""
    turn, drive = point[layout.turn], point[layout.drive]
    changes = turn * ~np.eye(layout.cars, dtype=bool)[:, :, None]
    arrivals, arcs = turn.sum(axis=1), drive.sum(axis=0)
    about_cars = [
        *_open(car_is_idle, point[layout.idle]),
        *_open(car_is_first, turn[:, :, 0].sum(axis=0)),
        *_open(car_arrives, arrivals[:, :1]),
        *_open(car_follows, changes[:, :, 1:].sum(axis=2)),
    ]
    about_cities = [
        *_open(city_is_skipped, point[layout.skip]),
        *_open(city_is_hand_over, changes.sum(axis=(0, 1))),
        *_open(car_passes, arrivals + changes.sum(axis=0)),
        *_open(edge_is_driven, np.triu(arcs + arcs.T)),
    ]
    if not about_cars and not about_cities:
        about_cities = list(_open(arc_is_driven, drive))
    return about_cars, about_cities


def _open(kind: Callable[..., Sides], values: Floats) -> Iterator[Split]:
    for subject in np.argwhere((values > FRACTIONAL) & (values < 1 - FRACTIONAL)).tolist():
        yield Split(kind, tuple(subject), float(values[tuple(subject)]))
