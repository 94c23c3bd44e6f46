"""The search's arrays are the Pyomo model, and no cut, split or bound loses a tour."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csc_array

from models import backends
from models.cuts import FAMILIES
from models.cuts.max_flow import Network, short_cuts
from models.formulations import tight
from models.formulations.matrix import compile_model
from models.network.coefficients import Coefficients
from models.network.layout import DRIVE, TURN, Layout
from models.network.long_rows import long_rows
from models.network.point import Point
from models.network.rows import Stack
from models.search.duals import Duals, evaluate
from models.search.lp import CaseLp, Prices
from models.search.root import root_case
from models.search.splits import car_splits, city_splits, last_splits
from models.search.steps import hexadecimal
from qcars import Solution
from qcars.certificate.model import Model
from qcars.certificate.rows import fixed_row, named_row
from tests.truths import all_car_choices, all_solutions, cost_of, random_instance


class World:
    """A small instance with every tour as a vector of the model's columns."""

    def __init__(self, shape, quota):
        self.instance = random_instance(shape, 1, cities=6, cars=3).with_quota(quota)
        self.layout = layout = Layout(self.instance)
        self.coefficients, self.columns = Coefficients(layout), layout.columns(layout.all_ids())
        solutions = list(all_solutions(self.instance))
        self.tours = np.array([self.vector(layout.ids_of_tour(s)) for s in solutions])
        self.costs = np.array([cost_of(self.instance, s) for s in solutions])

    def vector(self, ids):
        return np.bincount(ids, minlength=self.layout.size)[self.columns.id].astype(float)

    def factors(self, row=None, fixed=None):
        duals = np.zeros(self.layout.shape.rows, dtype=np.int64)
        duals[[fixed] if row is None else []] = 1
        stack = Stack.of([row] if row else [], self.layout.nodes)
        return self.coefficients.weighted(self.columns, stack, duals, np.ones(1, dtype=np.int64))

    def point(self, values):
        return Point(self.layout, self.columns, values, -values, self.columns.id)

    def cycles(self, *cycles):
        """Closed ways, each as its cities and cars, which need not make a tour together."""
        layout, ids = self.layout, []
        for cities, cars in cycles:
            cities, cars = np.array(cities), np.array(cars)
            layers = cars * layout.cities
            ids += (
                layout.drives(layers + cities, layers + np.roll(cities, -1)),
                layout.turn[np.roll(cars, 1), cars, cities],
            )
        visited, used = (np.concatenate(part) for part in zip(*cycles, strict=True))
        return self.vector(
            np.concatenate([*ids, np.delete(layout.skip, visited), np.delete(layout.idle, used)])
        )

    def random_values(self, rng):
        """A blend of covers by cycles, shaken a little."""
        parts = []
        for _ in range(rng.integers(1, 4)):
            cities = [0, *rng.permutation(range(1, 6))[: rng.integers(3, 6)]]
            cut = rng.integers(2, len(cities) - 1)
            choices = [list(all_car_choices(len(c), 3)) for c in (cities[:cut], cities[cut:])]
            cars = [options[rng.integers(len(options))] for options in choices]
            parts.append(self.cycles((cities[:cut], cars[0]), (cities[cut:], cars[1])))
        values = np.mean(parts, axis=0)
        shaken = (self.columns.kind >= TURN) & (rng.random(len(values)) < 0.08 * rng.integers(2))
        return np.where(shaken, rng.random(len(values)), values)

    def prism(self, rng):
        """Two triangles of half edges, joined by whole ones: the point that a blossom cuts off."""
        layout, city = self.layout, rng.permutation(6)
        onward = city[[1, 2, 0, 4, 5, 3]]
        values = self.vector(layout.drives(city, onward)) / 2 + self.vector(
            layout.drives(city[:3], city[3:])
        )
        return values + self.vector(np.append(layout.turn[0, 0], layout.idle[1:]))

    def cuts(self):
        rng = np.random.default_rng(0)
        for values in [self.random_values(rng) for _ in range(120)] + [
            self.prism(rng) for _ in range(9)
        ]:
            for family in FAMILIES:
                yield from ((family, row) for row in family(self.point(values)))


@pytest.fixture(
    scope="module", params=[("asymmetric", 0.55), ("whole", 0), ("whole", 0.55), ("summed-fees", 1)]
)
def world(request):
    return World(*request.param)


def test_the_arrays_are_the_pyomo_model(world):
    layout, ids = world.layout, world.columns.id
    compiled = compile_model(
        tight.build(world.instance, lambda: None, layout.is_directed), lambda: None
    )
    program, id_of = compiled.program, np.zeros(len(compiled.program.cost), dtype=int)
    for name, table in compiled.columns.items():
        index = np.nonzero(table >= 0)
        if name in ("drive", "rental"):
            car, i, j = index
            id_of[table[index]] = ((name == "rental") * layout.nodes + car * 6 + i) * 6 + j
        else:
            id_of[table[index]] = getattr(layout, name)[index]
    order = np.array([k for k in np.argsort(id_of) if program.upper[k]])
    assert id_of[order].tolist() == ids.tolist()
    assert program.cost[order].tolist() == layout.costs(ids).tolist()
    assert program.upper[order].tolist() == world.columns.upper.tolist()

    def normal(factors, rhs, equal):
        sign = np.sign(factors[factors != 0][0]) if equal else 1
        return tuple(sign * factors), sign * rhs, equal

    matrix = csc_array((program.values, program.rows, program.starts)).toarray()[:, order]
    stated = {
        normal(*row) for row in zip(matrix, program.rhs, program.equal, strict=True) if row[0].any()
    }
    built = {
        normal(world.factors(fixed=k), int(k >= layout.shape.visit), True)
        for k in range(layout.shape.rows)
    }
    built |= {
        normal(f, row.rhs, row.equal)
        for row in long_rows(layout)
        if (f := world.factors(row)).any()
    }
    assert built == stated


def test_every_tour_is_a_point_of_the_model_at_its_cost(world):
    layout, tours = world.layout, world.tours
    for k in range(layout.shape.rows):
        assert (tours @ world.factors(fixed=k) == (k >= layout.shape.visit)).all()
    for row in long_rows(layout):
        slack = tours @ world.factors(row) - row.rhs
        assert (slack == 0 if row.equal else slack >= 0).all()
    assert (tours <= world.columns.upper).all()
    assert (tours @ layout.costs(world.columns.id) == world.costs).all()


def test_no_cut_removes_a_tour(world):
    found = Counter()
    for family, row in dict.fromkeys(world.cuts()):
        found[family.__name__] += 1
        assert (world.tours @ world.factors(row) >= row.rhs).all(), row.reason
    # Nothing can be skipped at quota 1, and anything at quota 0; arcs need no path cuts.
    unneeded = ["cover_cuts"] * (world.instance.quota in (0, 1)) + [
        "path_cuts"
    ] * world.layout.is_directed
    assert set(found) == {family.__name__ for family in FAMILIES} - set(unneeded)


def test_the_verifier_makes_the_same_rows_on_its_own(world):
    layout = world.layout
    charges = layout.charges and [part.astype(int).tolist() for part in layout.charges]
    header = {
        "cities": 6,
        "cars": 3,
        "step": "1",
        "directed": layout.is_directed,
        "charges": charges,
        "twins": [],
    }
    model = Model(world.instance, header)
    columns = model.columns()
    assert columns.id.tolist() == world.columns.id.tolist()
    for k in range(layout.shape.rows):
        assert (fixed_row(model, k).factors(columns) == world.factors(fixed=k)).all()
    for row in {*long_rows(layout), *(row for _, row in world.cuts())}:
        theirs = named_row(model, row.reason[0], *map(hexadecimal, row.sets), *row.reason[1:])
        assert (theirs.rhs, theirs.is_equation) == (row.rhs, row.equal)
        assert (theirs.factors(columns) == world.factors(row)).all(), row.reason


def test_the_shortened_rows_of_the_lp_say_the_same(world):
    layout, cuts = world.layout, list({row for _, row in world.cuts()})
    case = root_case(layout, None)
    case = case.with_rows(cuts)
    case.working[:] = True
    lp = CaseLp(layout, world.coefficients, backends.lp_solver("highs"), case, world.columns)
    lp.load(Prices(np.zeros(len(case.ids)), 1, 1))
    matrix = csc_array((lp.program.values, lp.program.rows, lp.program.starts)).toarray()[:, :-1]
    defined = np.array([world.factors(row) for row in cuts])
    assert np.count_nonzero(matrix[-len(cuts) :]) < np.count_nonzero(defined)
    duals = np.random.default_rng(0).integers(0, 100, len(matrix))
    fixed, listed = np.split(lp.whole_duals(duals, 0), [layout.shape.rows])
    weighted = world.coefficients.weighted(
        world.columns, Stack.of(case.rows, layout.nodes), fixed, listed
    )
    assert (weighted == duals @ matrix).all()


def test_every_split_keeps_each_tour_on_one_side(world):
    layout, root = world.layout, root_case(world.layout, None)
    point = world.point(world.tours[::7].mean(axis=0))
    splits = [
        *car_splits(point),
        *city_splits(point, tuple(row for _, row in world.cuts())),
        *last_splits(point)[::9],
    ]
    assert {"idle", "follows", "border", "left-within", "road", "column"} <= {
        s.kind for s in splits
    }
    for split in splits:
        sides = [
            ~world.tours[:, ~child.alive].any(axis=1)
            & (world.tours @ world.factors(child.rows[-1]) >= child.rows[-1].rhs)
            for child in split.children(layout, root, world.columns)
        ]
        assert (sides[0] != sides[1]).all(), split


@pytest.mark.parametrize("shift", [0, 70])
def test_the_bound_holds_whatever_duals_a_solver_returns(world, shift):
    layout, rng = world.layout, np.random.default_rng(0)
    rows, kind = long_rows(layout), object if shift else np.int64
    cost = layout.costs(world.columns.id).astype(int).astype(kind) << shift
    cheapest_with = np.where(world.tours > 0, world.costs[:, None], np.inf).min(axis=0)
    for size in np.geomspace(2, 1e4, 40).astype(int):
        fixed = rng.integers(-size, size, layout.shape.rows) * (rng.random(layout.shape.rows) < 0.3)
        listed = rng.integers(0, size, len(rows))
        duals = Duals(Fraction(1), fixed.astype(kind) << shift, rows, listed.astype(kind) << shift)
        bound, reduced = evaluate(layout, world.coefficients, world.columns, cost >= 0, cost, duals)
        assert ((bound + np.maximum(reduced, 0) >> shift) <= cheapest_with).all()
        assert bound >> shift <= world.costs.min()


def test_a_whole_point_is_read_as_its_tour(world):
    for values, cost in zip(world.tours[::97], world.costs[::97], strict=True):
        tour = world.point(values).tour()
        assert isinstance(tour, Solution) and cost_of(world.instance, tour) == cost
        assert len(tour.cars) == values[world.columns.kind == DRIVE].sum()


@pytest.mark.parametrize("seed", range(10))
def test_flows_that_draw_on_each_other_find_every_minimum_cut(seed):
    rng, nodes = np.random.default_rng(seed), np.arange(8)
    (one, other), capacity = rng.integers(0, 8, (2, 16)), rng.integers(1, 9, 16) / 4
    sets = (np.arange(0, 256, 2)[:, None] >> nodes & 1).astype(bool)
    least = [((sets[:, one] != sets[:, other]) @ capacity)[sets[:, k]].min() for k in nodes[1:]]
    targets, found = short_cuts(
        Network.of(8, one, other, capacity), nodes == 0, nodes, 3.0 * (nodes > 0), 0.1
    )
    crossings = (found[:, one] != found[:, other]) @ capacity
    assert dict(zip(targets, crossings, strict=True)) == {
        k: v for k, v in enumerate(least, 1) if v < 3
    }
