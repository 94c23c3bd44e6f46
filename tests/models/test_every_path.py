"""On each path of the search, small instances of any magnitude are proved, right and certified.

QCARS_TEST_SEEDS=a:b runs other seeds, or more of them.
"""

import os
from functools import cache

import numpy as np
import pytest

from heuristics import RuinRecreate
from models import DynamicProgram, Exact
from models.cuts import clusters
from models.search import node_processor
from models.tree import node_queue
from qcars import Instance, Status, Stop, check, solve, verify

SEEDS = range(*map(int, os.environ.get("QCARS_TEST_SEEDS", "0:16").split(":")))
# A run that needs more has stalled.
MOST_NODES = 5_000


def distances(rng, cars, cities):
    """From 0 to about 1: a map with towns, an even one, or no map."""
    kind = rng.choice(["towns", "towns", "even", "random", "one-way"])
    if kind in ("random", "one-way"):
        drawn = rng.random((cars, cities, cities))
        return drawn if kind == "one-way" else np.minimum(drawn, drawn.transpose(0, 2, 1))
    places = rng.random((cities, 2))
    if kind == "towns":
        places = places[rng.integers(3, size=cities)] + 0.2 * rng.random((cities, 2))
    rate = rng.uniform(0.3, 0.7, (cars, cities))
    return np.linalg.norm(places[:, None] - places, axis=2) * (rate[:, None] + rate[:, :, None]) / 2


def scaled(rng, values, powers):
    """Times a power of ten, with no decimals, with some, or with too many for a common step."""
    power = int(rng.choice(powers))
    decimals = rng.choice([0, 0, 2, 2, 6, None])
    values = values * 10.0**power
    return values if decimals is None else values.round(decimals + max(0, 2 - power))


def drawn_instance(seed):
    rng = np.random.default_rng(seed)
    cities = int(rng.integers(6, 14))
    cars = int(rng.integers(1, 5 if cities > 10 else 9))
    fee = rng.choice([0, 0.05, 0.3]) * rng.random((cars, cities, cities))
    prices = scaled(rng, np.array([distances(rng, cars, cities), fee]), [-4, 0, 1, 2, 3, 6, 9, 11])
    if rng.random() < 0.5:
        is_barred = rng.random(prices.shape) < rng.choice([0.1, 0.5, 0.8, 0.9])
        if rng.random() < 0.5:
            is_barred = np.triu(is_barred) | np.triu(is_barred).swapaxes(2, 3)
        prices[is_barred] = rng.choice([1e6, 1e9, 1e12, 1e12, np.inf])
    if rng.random() < 0.15:
        prices[:, -1] = prices[:, 0]
    bonus = scaled(rng, rng.uniform(0.05, 1, cities) ** rng.choice([1, 4]), [-3, 1, 2, 5, 5, 7, 11])
    if rng.random() < 0.25:
        bonus = (10 ** rng.uniform(0, 9, cities)).round(2)
    if rng.random() < 0.2:
        # An offset that every tour pays.
        prices[0, :, 0] = np.minimum(prices[0, :, 0] + rng.choice([1e7, 1e9, 9e11]), 1e12)
    quota = float(rng.choice([0.2, 0.35, 0.5, 0.5, 0.6, 0.8, 1, rng.random()]))
    return Instance(*prices, bonus, quota=quota, name=f"seed-{seed}")


@cache
def solved(seed):
    instance = drawn_instance(seed)
    return instance, solve(instance, DynamicProgram())


def first_order(monkeypatch):
    """With several cars that also brings in the one-car relaxation, and lifting."""
    params = node_processor.PARAMS._replace(min_rows_to_approximate=0)
    monkeypatch.setattr(node_processor, "PARAMS", params)
    monkeypatch.setattr(clusters, "PARAMS", clusters.PARAMS._replace(min_cities=2))


def simplex(monkeypatch):
    params = node_processor.PARAMS._replace(min_rows_to_approximate=10**9)
    monkeypatch.setattr(node_processor, "PARAMS", params)


def enumeration(monkeypatch):
    params = node_processor.PARAMS._replace(subtree_nodes_per_gap=1e6)
    monkeypatch.setattr(node_processor, "PARAMS", params)


def depth_first(monkeypatch):
    first_order(monkeypatch)
    monkeypatch.setattr(node_queue, "PARAMS", node_queue.PARAMS._replace(max_bytes=0))


def assert_equals_dp(instance, result, truth):
    assert result.status is truth.status
    if result.solution:
        ours, theirs = (check(instance, r.solution).exact_cost for r in (result, truth))
        assert not instance.is_cheaper(theirs, ours) and not instance.is_cheaper(ours, theirs)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("solver", ["highs", "glpk"])
@pytest.mark.parametrize("force", [simplex, first_order, enumeration, depth_first])
def test_it_is_proved_equals_dp_and_verifies(monkeypatch, force, solver, seed):
    force(monkeypatch)
    instance, truth = solved(seed)
    heuristic = RuinRecreate() if seed % 3 else None
    stop = Stop(iterations=MOST_NODES)
    # Enumeration is left out while certifying.
    certificate = None if force is enumeration else "proof.gz"
    result = solve(
        instance, Exact(solver=solver, heuristic=heuristic, certificate=certificate), stop=stop
    )
    assert_equals_dp(instance, result, truth)
    if certificate:
        found = verify(instance, certificate)
        assert found.flaw is None
        if result.status is Status.INFEASIBLE:
            assert found.infeasible
        else:
            assert not instance.is_cheaper(found.bound, found.cost)


@pytest.mark.parametrize("seed", [61, 542, 999])
def test_glpk_copes_with_large_bonuses_beside_an_offset(seed):
    instance, truth = solved(seed)
    result = solve(instance, Exact(solver="glpk", heuristic=RuinRecreate() if seed % 3 else None))
    assert_equals_dp(instance, result, truth)


@pytest.mark.parametrize("seed", SEEDS)
def test_past_the_size_limit_it_ends_with_a_true_bound(monkeypatch, seed):
    instance, truth = solved(seed)
    method = Exact(heuristic=RuinRecreate())
    method.prepare()
    monkeypatch.setattr("qcars.proof_size.MAX_COLUMNS", 0)
    result = solve(instance, method, stop=Stop(seconds=60))
    assert result.stopped_by != "time"
    assert truth.cost is None or not instance.is_cheaper(truth.cost, result.bound)
