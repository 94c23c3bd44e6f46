"""Proofs, hits, winners and counts say no more than is so."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from compare import load_comparison
from compare.analysis.comparison import Comparison
from compare.analysis.statistics import statistics_of
from compare.plan import Cell
from compare.tables.formats import render
from compare.tables.verdict import headline
from heuristics import Grasp, RuinRecreate
from models import Exact
from qcars import (
    Instance,
    Monitor,
    Result,
    Solution,
    SolverError,
    Status,
    Stop,
    check,
    solve,
    write_instance,
)
from qcars.library import load
from tests.compare.samples import SOLVERS, comparison_of

ONE_WAY, OTHER_WAY = Solution([0, 1, 2, 0], [0] * 3), Solution([0, 2, 1, 0], [0] * 3)


def triangle(leg, less):
    """Two tours: `OTHER_WAY` is cheaper by `less`."""
    cost = np.full((1, 3, 3), leg)
    cost[0, 1, 0] -= less
    return Instance(cost, 0 * cost, name="x")


NOISY, STEPPED = triangle(np.pi, 4e-15), triangle(1e12, 1.0)


def proof_and_cheaper_tour(instance):
    costs = check(instance, ONE_WAY).cost, check(instance, OTHER_WAY).cost
    runs = {
        ("x", "exact"): [Result("x", "exact", 0, Status.OPTIMAL, costs[0], costs[0])],
        ("x", "both"): [Result("x", "both", 0, Status.FEASIBLE, cost) for cost in costs],
        ("x", "dear"): [Result("x", "dear", 0, Status.FEASIBLE, costs[0])],
    }
    assert costs[1] < costs[0]
    cells = [Cell("", "x", "", 1, m, {}, m == "exact", len(r)) for (_, m), r in runs.items()]
    return Comparison.of({"x": instance}, cells, runs, [], [])


def test_float_noise_refutes_no_proof_and_loses_no_hit():
    comparison = proof_and_cheaper_tour(NOISY)
    assert not comparison.contradictions and comparison.references["x"].proved
    assert [(s.hits, s.mean_gap_percent) for s in comparison.scores.values()] == [
        (1, 0),
        (2, 0),
        (1, 0),
    ]
    assert comparison.over_gap(0) == []
    assert render(comparison, "markdown").count("**") == 2 * 3 * 2  # in the results and the gaps


def test_with_a_common_step_the_least_difference_counts():
    comparison = proof_and_cheaper_tour(STEPPED)
    assert "That proof is wrong" in comparison.contradictions[0]
    assert [s.hits for s in comparison.scores.values()] == [0, 1, 0]
    assert [s.method for s in comparison.over_gap(0)] == ["dear"]


@pytest.mark.parametrize(
    ("instance", "is_refuted"), [(NOISY, False), (triangle(np.pi, 1e-7), True), (STEPPED, True)]
)
def test_a_tour_refutes_a_bound_only_beyond_the_tolerance(instance, is_refuted):
    monitor = Monitor(instance, Stop())
    monitor.offer(ONE_WAY)
    monitor.prove(monitor.exact_cost)
    if is_refuted:
        with pytest.raises(SolverError, match="refutes"):
            monitor.offer(OTHER_WAY)
    else:
        monitor.offer(OTHER_WAY)
    result = monitor.result_after_failure("") if is_refuted else monitor.result()
    assert (result.status, result.bound) == (
        (Status.ERROR, None) if is_refuted else (Status.OPTIMAL, result.cost)
    )


def test_a_checkpoint_resumes_with_a_tour_that_is_cheaper_by_noise():
    cost = np.full((1, 3, 3), np.pi)
    cost[0, 1, 0] -= 4e-15
    instance = Instance(cost, 0 * cost, [0, 1, 1], quota=1)
    solve(instance, Exact(checkpoint="state"), start=OTHER_WAY)
    assert solve(instance, Exact(checkpoint="state")).status is Status.OPTIMAL


def test_a_target_is_met_within_the_tolerance():
    monitor = Monitor(NOISY, Stop(target=3 * np.pi - 1e-14))
    monitor.offer(ONE_WAY)
    assert monitor.stopped_by() == "target"


@pytest.mark.parametrize(
    ("values", "step"),
    [
        ([6, 9], 3),
        ([0.25, 1.1], Fraction(1, 20)),
        ([1e12, 1e-6], Fraction(1, 10**6)),
        ([0.1 + 0.2, 1], 0),
    ],
)
def test_the_common_step_spans_costs_and_fees(values, step):
    cost, fee = (np.full((1, 2, 2), value) for value in values)
    assert Instance(cost, fee).cost_step.size == step


@pytest.mark.parametrize(
    ("leads", "opening", "doubt"),
    [
        ([1, 2, 3, 4, 5, 6, 7], "a wins", None),
        ([9, -8, 7, -6, 5, -4, 3], "a leads", "not significant, and may be chance"),
        ([1, 2, 3], "a leads", "not tested"),
        ([900, *[-k for k in range(1, 15)]], "a leads", "test favours b"),
    ],
)
def test_a_winner_is_named_only_where_the_tests_support_it(leads, opening, doubt):
    costs = {f"x{k}": {"a": [1000], "b": [1000 + lead]} for k, lead in enumerate(leads)}
    comparison = comparison_of(costs)
    text = " ".join(headline(comparison, statistics_of(comparison)))
    assert text.startswith(opening)
    assert doubt in text if doubt else "chance" not in text


def test_a_clear_lead_over_one_method_of_two_is_no_win():
    costs = {
        f"x{k}": {"a": [100], "b": [100 + (-1) ** k * (9 - k)], "c": [200 + k]} for k in range(9)
    }
    comparison = comparison_of(costs)
    text = " ".join(headline(comparison, statistics_of(comparison)))
    assert text.startswith("a leads") and "from b is not significant" in text


def test_copies_of_an_instance_count_once_in_compare_and_in_report(cli):
    write_instance(load("Alder8e").with_name("Twin"), "twin.pcar")
    ran = cli("compare Alder8e twin.pcar Alder8n --methods dp --store s.db --format json")
    assert "Twin is a copy of Alder8e" in ran.err
    assert ran.json["summary"] == cli("report s.db --format json").json["summary"]
    assert ran.json["summary"][0]["instances"] == 2
    cli("compare twin.pcar --methods dp --store s.db")
    assert "Twin is a copy of Alder8e" in cli("report s.db --format json").err
    assert list(load_comparison("s.db").instances) == ["Alder8e", "Alder8n"]


def ticking_monitor(instance, stop):
    """Its clock advances by a millisecond for each iteration and each look at it."""
    looks = [0]

    def clock():
        looks[0] += 1
        return (looks[0] + (monitor.iterations if looks[0] > 1 else 0)) / 1000

    monitor = Monitor(instance, stop, clock=clock)
    return monitor


@pytest.mark.parametrize(
    "method", [Grasp("grasp"), Grasp("grasp-pr"), Grasp("grasp-2p"), RuinRecreate()], ids=str
)
def test_our_heuristics_offer_no_tour_after_the_limit(method):
    method.prepare()
    for seconds in (0.05, 0.3, 0.7):
        monitor = ticking_monitor(load("Heather150a"), Stop(seconds=seconds))
        method.search(monitor)
        assert (monitor.result().late, monitor.stopped_by()) == (False, "time")


def test_relinking_gains_within_a_strict_limit():
    costs = {}
    for variant in ("grasp", "grasp-pr"):
        monitor = ticking_monitor(load("Heather150a"), Stop(seconds=2, strict=True))
        Grasp(variant).prepare()
        Grasp(variant).search(monitor)
        costs[variant] = monitor.result().cost
    assert costs["grasp-pr"] < costs["grasp"]


@pytest.mark.parametrize(
    ("name", "note"),
    [("improving", "each yield counts"), ("steady", "counts no iterations"), ("Subclass", None)],
)
def test_a_limit_on_iterations_says_what_it_counts(cli, name, note):
    for command in ("compare Alder8e --runs 1 --methods", "solve Alder8e --method"):
        said = cli(f"{command} {SOLVERS}:{name} --iterations 2").err
        assert note in said if note else "equal effort" not in said
        assert "equal effort" not in cli(f"{command} {SOLVERS}:{name}").err


def test_costs_and_quotas_are_printed_with_every_digit(cli):
    cost = np.array([[[0, 1e12, 1e12], [0.99999, 0, 0], [0.99999, 0, 0]]])
    write_instance(Instance(cost, 0 * cost, [0, 80, 20], quota=0.8000001), "q.pcar")
    solved = cli("exact q.pcar --certificate q.cert --out q.json").out
    assert "quota 0.8000001" in solved and "Cost: 1000000000000.99999\n" in solved
    assert "1000000000000.99999." in cli("check q.pcar q.json").out
    claim = " ".join(cli("verify q.pcar q.cert").out.split())
    assert "1000000000000.99999 is optimal for unnamed at quota 0.8000001." in claim
    record = cli("verify q.pcar q.cert --json").json
    assert record["exact_bound"] == "1000000000000.99999" and record["bound"] < 1000000000001


@pytest.mark.parametrize(
    ("own", "rival", "is_unequal"),
    [
        ({"seconds": 0.5}, {"seconds": 10, "stopped_by": "time"}, True),
        ({"seconds": 0.5}, {"seconds": 9.7}, True),
        ({"seconds": 0.5}, {"seconds": 7.5, "stopped_by": "stagnation"}, True),
        ({"seconds": 7}, {"seconds": 7.5}, False),
        ({"seconds": 9.5}, {"seconds": 10, "stopped_by": "time"}, False),
        ({"seconds": 0.5, "stopped_by": "target"}, {"seconds": 10, "stopped_by": "time"}, False),
        ({"seconds": 0.5}, {"seconds": 10, "stopped_by": "time", "bound": 1}, False),
        ({"seconds": 0.5}, {"seconds": 2, "stopped_by": "stagnation"}, False),
    ],
)
def test_a_solver_that_ends_long_before_its_rival_is_named(own, rival, is_unequal):
    run = Result("x", "", 0, Status.FEASIBLE, 3e12, settings={"stop": {"seconds": 10}})
    runs = {("x", "own"): [replace(run, **own)], ("x", "rival"): [replace(run, **rival)]}
    cells = [Cell("", "x", "", 1, method, {}, False, 1) for _, method in runs]
    comparison = Comparison.of({"x": STEPPED}, cells, runs, [], [])
    text = " ".join(headline(comparison, statistics_of(comparison)))
    assert ("The times are unequal" in text) == is_unequal
    assert ("own ended by itself after 5 % of its time limit, while rival" in text) == is_unequal
