"""Each rung's bound is true, and what it hands on loses no tour."""

import gzip
from pathlib import Path

import numpy as np
import pytest

from compare import Experiment, run_experiment
from compare.tables.formats import render
from models import DynamicProgram, Exact
from models.cuts.clusters import ClusterParams, clusters
from models.formulations.fees import separable_below, separable_charges
from models.network.layered_model import LayeredModel
from models.search import ladder
from qcars import Instance, Monitor, Stop, generate, solve, verify
from qcars.library import best_known, load
from tests.truths import SHAPES, random_instance


@pytest.fixture(autouse=True)
def ladder_at_any_size(monkeypatch):
    params = ladder.PARAMS._replace(min_cities=2, min_vertices_in_full_tour=0)
    monkeypatch.setattr(ladder, "PARAMS", params)
    monkeypatch.setattr("models.cuts.clusters.PARAMS", ClusterParams(min_cities=2))


def towns(seed, quota, kind="explicit"):
    return generate(13, 3, kind, map="towns", quota=quota, closed=0.2 * (seed % 2), seed=seed)


INSTANCES = [
    *(random_instance(shape, 0, cities=9, cars=3) for shape in SHAPES),
    *(towns(seed, quota) for seed in range(3) for quota in (0.25, 0.6)),
    *(towns(seed, 0.4, kind) for seed in range(2) for kind in ("euclidean", "asymmetric")),
]


@pytest.mark.parametrize("instance", INSTANCES)
def test_no_bound_is_above_the_optimum_and_the_proof_ends_there(instance):
    best = solve(instance, DynamicProgram())
    for start in (None, best.solution):
        monitor = Monitor(instance, Stop())
        if start:
            monitor.offer(start)
        for bound in ladder.Ladder("highs", monitor).bounds(LayeredModel(instance)):
            assert best.cost is None or not instance.is_cheaper(best.cost, bound)
    proof = solve(instance, Exact())
    assert (proof.status, proof.cost) == (best.status, pytest.approx(best.cost, rel=1e-9))


def test_certificates_with_prize_cuts_verify():
    used = b""
    for seed in range(4):
        instance = generate(25, 2, map="towns", quota=0.3, seed=seed)
        solve(instance, Exact(certificate="c.gz"))
        assert verify(instance, "c.gz").optimal
        used += gzip.decompress(Path("c.gz").read_bytes())
    assert b'"prize"' in used


@pytest.mark.parametrize("forbidden", [0, 0.5])
def test_the_lower_fees_are_separable_and_nowhere_higher(forbidden):
    rng = np.random.default_rng(0)
    fee = np.where(rng.random((2, 9, 9)) < forbidden, np.inf, rng.uniform(20, 60, (2, 9, 9)))
    lower = Instance(np.ones(fee.shape), separable_below(fee, 1000)).fee
    assert separable_charges(lower) and (lower <= fee).all() and lower.mean() > 15


def test_the_clusters_are_the_towns():
    places = np.array([0, 1, 100, 101, 102, 300, 301])
    found = clusters(np.abs(places[:, None] - places)[None].astype(float))
    assert {tuple(np.flatnonzero(inside)) for inside in found} == {
        (2, 3, 4),
        (5, 6),
        (2, 3, 4, 5, 6),
    }


def test_past_its_size_limit_exact_gives_a_tour_and_the_one_car_bound(monkeypatch, caplog):
    monkeypatch.setattr("models.exact.MAX_SEARCHED_ARCS", 100)
    instance = load("Hazel16n")
    result = solve(instance, Exact())
    one_car = solve(Instance(instance.cost.min(axis=0), bonus=instance.bonus), DynamicProgram())
    assert result.status == "feasible" and "too large for exact to finish a proof" in caplog.text
    assert 0.9 * one_car.cost < result.bound <= one_car.cost < best_known(instance).cost


def test_an_unproved_value_comes_with_the_gap_to_the_bound():
    comparison = run_experiment(Experiment(["Yarrow1000a"], ["grasp[iterations=1]"], 1), jobs=1)
    [score], known = comparison.scores.values(), best_known(load("Yarrow1000a"))
    assert score.gap_to_bound_percent == pytest.approx(100 * (score.mean / known.bound - 1))
    assert f"{score.gap_to_bound_percent:.2f}" in render(comparison, "table")
