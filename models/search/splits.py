"""The questions on which a case can be divided."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from models.network.layout import IDLE, TURN, Columns, Layout
from models.network.point import FRACTIONAL, Point
from models.network.rows import Row, packed, terms, unpacked
from models.search.case import PERMANENT, Case, still_possible
from models.search.steps import hexadecimal
from qcars.numeric import Bools, Floats, Ints

ABOUT_CARS = ("idle", "first", "last", "follows")


class Side(NamedTuple):
    """What an answer means: these columns are 0, and this row holds."""

    barred: Ints
    row: Row | None = None


class Split(NamedTuple):
    """A question of one `kind` about `subject`. The LP is `value` of the way from no to yes.

    "border" asks whether the tour crosses the border of a set of nodes more than so many times.
    The others ask whether it takes any of some columns.
    """

    kind: str
    subject: tuple[Any, ...]
    value: float

    @property
    def doubt(self) -> float:
        return min(self.value, 1 - self.value)

    def sides(self, layout: Layout) -> tuple[Side, Side]:
        none = np.zeros(0, dtype=np.int64)
        if self.kind == "border":
            nodes, most = self.subject
            return (
                Side(none, Row(("split",), (nodes,), b"", -most, sign=-1)),
                Side(none, Row(("split",), (nodes,), b"", most + 2)),
            )
        asked = self.columns(layout)
        if rivals := _rivals(layout, asked):
            return Side(asked), Side(np.setdiff1d(np.concatenate(rivals), asked))
        return Side(asked), Side(none, Row(("split",), (), terms(asked, 1), 1))

    def columns(self, layout: Layout) -> Ints:
        turn, cars = layout.turn, np.arange(layout.cars)
        question: tuple[Any, ...] = self.kind, *self.subject
        match question:
            case "idle", car:
                return layout.idle[[car]]
            case "first", car:
                return turn[:, car, 0]
            case "last", car:
                return turn[car, :, 0]
            case "follows", car, following:
                return turn[car, following, 1:]
            case "skipped", city:
                return layout.skip[[city]]
            case "hand-over", city:
                return turn[:, :, city][cars[:, None] != cars]
            case "passes", car, city:
                return np.union1d(turn[car, :, city], turn[:, car, city])
            case "left-within", car, cities:
                return turn[car][cars != car][:, unpacked([cities], layout.cities)[0]].ravel()
            case "road", i, j:
                return layout.between(i, j)
        return np.array(self.subject)

    def as_step(self, layout: Layout) -> dict[str, Any]:
        if self.kind == "border":
            return {"split": ["border", hexadecimal(self.subject[0]), self.subject[1]]}
        return {"split": ["columns", self.columns(layout).tolist()]}

    def children(self, layout: Layout, case: Case, columns: Columns) -> list[Case]:
        """The case in which the answer is no, and the one in which it is yes."""
        children = []
        for answer, (barred, row) in enumerate(self.sides(layout)):
            alive = still_possible(layout, columns, case.alive & ~case.holds(barred))
            # The verifier gives each answer a row and a number, whether we need that row or not.
            child = replace(
                case, path=f"{case.path}{answer}", alive=alive, written=case.written + 1
            )
            if row:
                child = child.with_rows([row], PERMANENT)
                child.number[-1] = case.written
            children.append(child)
        return children


def _rivals(layout: Layout, asked: Ints) -> list[Ints]:
    """The lists of which a tour takes exactly one column, and which hold all that are asked for."""
    _, kind, tail, head, _ = (
        int(values[0]) for values in layout.columns(asked[:1].astype(np.int32))
    )
    if kind < TURN:
        return []
    left, taken = (tail, tail) if kind == IDLE else (tail // layout.cities, head // layout.cities)
    lists = layout.fates(tail % layout.cities), layout.ends[left], layout.starts[taken]
    wanted = set(asked.tolist())
    return [ids for ids in lists if wanted.issubset(ids.tolist())]


def car_splits(point: Point) -> list[Split]:
    """The open questions about which cars drive, and in which order."""
    changes = point.turn * ~np.eye(point.layout.cars, dtype=bool)[:, :, None]
    return [
        *_open("idle", point.idle),
        *_open("first", point.turn[:, :, 0].sum(axis=0)),
        *_open("last", point.turn[:, :, 0].sum(axis=1)),
        *_open("follows", changes[:, :, 1:].sum(axis=2)),
    ]


def city_splits(point: Point, rows: tuple[Row, ...]) -> list[Split]:
    """The other open questions. `rows` supply sets of nodes that have mattered."""
    layout, turn = point.layout, point.turn
    changes = turn * ~np.eye(layout.cars, dtype=bool)[:, :, None]
    i, j, driven = point.roads
    splits = [
        *_open("skipped", point.skip),
        *_open("hand-over", changes.sum(axis=(0, 1)) * (np.arange(layout.cities) > 0)),
        *(
            Split("road", (int(i[k]), int(j[k])), float(driven[k]))
            for k in np.flatnonzero(_is_open(driven))
        ),
        *_border_splits(point, rows),
    ]
    if layout.cars > 1:
        splits += _open("passes", turn.sum(axis=1) + changes.sum(axis=0))
        splits += _region_splits(point, changes.sum(axis=1))
    return splits


def last_splits(point: Point) -> list[Split]:
    """Single columns, for a point that has a whole answer to every other question."""
    layout = point.layout
    ids, values = np.append(point.drives.id, layout.turn), np.append(point.driven, point.turn)
    return [
        Split("column", (int(ids[k]),), float(values[k])) for k in np.flatnonzero(_is_open(values))
    ]


def _border_splits(point: Point, rows: tuple[Row, ...]) -> Iterator[Split]:
    """Such as whether a town is entered at all."""
    sets = list(dict.fromkeys(nodes for row in rows for nodes in row.sets))
    rounds = point.crossings(unpacked(sets, point.layout.nodes)) / 2
    for index in np.flatnonzero(_is_open(rounds % 1)).tolist():
        yield Split("border", (sets[index], 2 * int(rounds[index])), float(rounds[index] % 1))


def _region_splits(point: Point, left_at: Floats) -> Iterator[Split]:
    """Is a car left nearer to one of two places? Asked of one city, the LP would move next door."""
    for car, shares in enumerate(left_at):
        places = np.flatnonzero(shares[1:] > FRACTIONAL) + 1
        if len(places) < 2:
            continue
        cost = np.minimum(point.layout.instance.cost[car, places], 1e13)
        heaviest = int(shares[places].argmax())
        for other in np.argsort(-shares[places] * cost[heaviest, places])[:2].tolist():
            nearer = cost[heaviest] < cost[other]
            nearer[0] = False
            if _is_open(value := shares @ nearer):
                yield Split("left-within", (car, packed(nearer)), float(value))


def _is_open(values: Floats) -> Bools:
    return (values > FRACTIONAL) & (values < 1 - FRACTIONAL)


def _open(kind: str, values: Floats) -> Iterator[Split]:
    is_open = _is_open(values)
    for subject, value in zip(np.argwhere(is_open).tolist(), values[is_open].tolist(), strict=True):
        yield Split(kind, tuple(subject), value)
