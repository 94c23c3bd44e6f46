"""No cut, split or bound may lose a feasible tour."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from models.search.layout import Layout
from models.search.subproblem import Subproblem

from models.cuts import FAMILIES
from models.formulations import tight
from models.formulations.matrix import compile_model
from models.search.relaxation import safe_bound
from models.search.splits import Split, arc_is_driven, open_splits
from qcars import Solution
from tests.truths import all_car_choices, all_solutions, cost_of, random_instance


def compiled(instance):
    model = compile_model(tight.build(instance, lambda: None), lambda: None)
    return model.program, Layout(instance, model)


def point_of(layout, *cycles):
    """The model's columns for a tour, or for a tour and subtours beside it."""
    point = np.zeros(layout.size + 1)
    point[layout.skip] = point[layout.idle] = 1
    for cycle in cycles:
        rental = cycle.tour[0]
        for leg, (city, following) in enumerate(pairwise(cycle.tour)):
            car = cycle.cars[leg]
            point[
                [layout.drive[car, city, following], layout.turn[cycle.cars[leg - 1], car, city]]
            ] = 1
            point[[layout.skip[city], layout.idle[car]]] = 0
            if cycle.cars[leg + 1 : leg + 2] != (car,):
                point[layout.rental[car, rental, following]], rental = 1, following
    point[-1] = 0
    return point


def random_point(layout, rng):
    """A blend of covers by cycles, which need not be connected nor meet the quota."""
    parts = []
    for _ in range(rng.integers(1, 4)):
        cities = [0, *rng.permutation(range(1, layout.cities))[: rng.integers(3, layout.cities)]]
        cut = rng.integers(2, len(cities) - 1)
        cycles = []
        for members in (cities[:cut], cities[cut:]):
            choices = list(all_car_choices(len(members), layout.cars))
            cycles.append(Solution([*members, members[0]], choices[rng.integers(len(choices))]))
        parts.append(point_of(layout, *cycles))
    return np.mean(parts, axis=0)


def prism(layout, rng):
    """Two triangles of half edges, joined by whole ones: the point that a blossom cuts off."""
    cities, point = rng.permutation(6), np.zeros(layout.size + 1)
    for k in range(3):
        edges = (k, (k + 1) % 3, 0.25), (3 + k, 3 + (k + 1) % 3, 0.25), (k, 3 + k, 0.5)
        for i, j, value in edges:
            point[layout.drive[0, cities[[i, j]], cities[[j, i]]]] = value
    point[layout.turn[0, 0]] = point[layout.idle[1:]] = 1
    return point


@pytest.fixture(scope="module", params=[0, 0.4, 0.55, 1])
def world(request):
    instance = random_instance("asymmetric", 1, cities=6, cars=3).with_quota(request.param)
    program, layout = compiled(instance)
    solutions = list(all_solutions(instance))
    tours = np.array([point_of(layout, solution)[:-1] for solution in solutions])
    return program, layout, tours, np.array([cost_of(instance, s) for s in solutions])


def test_every_tour_is_a_point_of_the_model_at_its_cost(world):
    program, _, tours, costs = world
    slack = tours @ program.rows.T - program.rhs
    assert (slack >= 0).all() and not slack[:, program.equal].any()
    assert (tours <= program.upper).all()
    assert (tours @ program.cost == costs).all()


def test_no_cut_removes_a_tour(world):
    _, layout, tours, _ = world
    rng, found = np.random.default_rng(0), Counter()
    for point in [random_point(layout, rng) for _ in range(150)] + [
        prism(layout, rng) for _ in range(9)
    ]:
        if 0 < layout.instance.quota < 1:
            point[layout.skip[1:]] = np.where(
                rng.random(5) < 0.3, rng.random(5), point[layout.skip[1:]]
            )
        for family in FAMILIES:
            for row in family(layout, point):
                found[family.__name__] += 1
                assert (tours[:, row.columns] @ row.values >= row.rhs).all(), family.__name__
    # Nothing can be skipped at quota 1, and anything at quota 0, so there is no cover.
    assert len(found) == len(FAMILIES) - (layout.instance.quota in (0, 1))


def test_every_split_keeps_each_tour_on_one_side(world):
    program, layout, tours, _ = world
    root = Subproblem.root(program, np.ones(layout.size, dtype=bool))
    cars, cities = open_splits(layout, np.append(tours[::7].mean(axis=0), 0))
    for split in [*cars, *cities, Split(arc_is_driven, (1, 0, 2), 0.5)]:
        sides = [
            ~tours[:, ~child.alive].any(axis=1)
            & (tours @ child.rows[[-1]].T >= child.rhs[-1]).ravel()
            for child in split.children(layout, root)
        ]
        assert (sides[0] != sides[1]).all(), split


def test_the_bound_holds_whatever_duals_a_solver_returns(world):
    program, layout, tours, costs = world
    root = Subproblem.root(program, np.ones(layout.size, dtype=bool))
    cheapest_with = np.where(tours > 0, costs[:, None], np.inf).min(axis=0)
    rng = np.random.default_rng(0)
    for size in np.geomspace(0.01, 1e4, 60):
        duals = rng.normal(0, size, len(program.rhs)) * (rng.random(len(program.rhs)) < 0.3)
        bound, _, if_chosen = safe_bound(root, program.cost, layout.group, duals)
        assert bound <= costs.min()
        assert (if_chosen <= cheapest_with).all()
