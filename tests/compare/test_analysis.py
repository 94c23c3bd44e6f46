"""Scores and statistics against values worked out on paper."""

import math

import numpy as np
import pytest

from compare.analysis.curves import median_progress, ratios_to_best, time_to_target
from compare.analysis.statistics import analyse, holm, statistics_of
from compare.tables.verdict import headline
from qcars import Result, Status
from tests.compare.samples import comparison_of


def test_failed_and_missing_runs_are_counted_and_kept_out_of_the_ranking():
    costs = {
        "x": {"a": [100, 110, 120], "b": [105, 105, 105]},
        "y": {"a": [50, None], "b": [60] * 3},
    }
    comparison = comparison_of(costs, wanted=3)
    whole, holed = comparison.scores["x", "a"], comparison.scores["y", "a"]
    assert (whole.best, whole.mean, whole.hits, whole.mean_gap_percent) == (100, 110, 1, 10)
    assert (holed.runs, holed.failed, holed.missing) == (3, 1, 1)
    sentences = " ".join(headline(comparison, statistics_of(comparison)))
    assert sentences.startswith("b leads, with a mean gap of 5.00 %. Next is a, 5.00 points behind")
    assert "Failed runs: 1. Missing runs: 1. The ranking leaves out 1 instance" in sentences


def test_the_gate_fails_a_wide_gap_no_tour_and_any_cost_above_zero():
    comparison = comparison_of(
        {
            "x": {"a": [100], "b": [103], "c": [104], "d": [None]},
            "y": {m: [int(m == "a")] for m in "abcd"},
        }
    )
    assert [(s.instance, s.method) for s in comparison.over_gap(3)] == [
        ("x", "c"),
        ("x", "d"),
        ("y", "a"),
    ]


def test_three_methods_that_always_rank_alike():
    gaps = np.outer([1, 2, 3, 4, 5, 6], [0, 1, 2])
    statistics = analyse(gaps.astype(float), ["a", "b", "c"])
    assert [entry.mean_rank for entry in statistics.ranks] == [1, 2, 3]
    # 12 / (6 · 3 · 4) · (6² + 12² + 18²) − 3 · 6 · 4. Of 6⁶ rankings, six agree this well.
    assert statistics.friedman == pytest.approx((12, 6 / 6**6))
    # Of 2⁶ patterns of signs, two are this one-sided.
    assert [(p.ahead, p.behind, p.p, p.holm_p) for p in statistics.pairs] == [
        (*pair, 2 / 64, 6 / 64) for pair in ("ab", "ac", "bc")
    ]
    # The resamples of 1 to 6 are the throws of six dice, of which 95 % add up to 13 to 29.
    assert statistics.ranks[1].interval == pytest.approx((13 / 6, 29 / 6))


def test_wilcoxon_leaves_out_ties_and_ranks_the_rest():
    lead = np.array([0, 0, 1, -2, 3, 4, 5, 6, 7.0])
    [pair] = analyse(np.column_stack([lead, 0 * lead]), ["a", "b"]).pairs
    # Three sets of ranks add up to 2 or less: {}, {1} and {2}.
    assert pair == ("b", "a", 6, 2, 1, 2 * 3 / 128, 2 * 3 / 128)


def test_holm_never_lets_a_larger_p_overtake():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


@pytest.mark.parametrize(
    ("gaps", "why"),
    [(np.eye(2), "too few"), (np.ones((9, 2)), "tie"), (np.ones((9, 1)), "one method")],
)
def test_it_says_why_there_is_no_test(gaps, why):
    assert why in analyse(gaps, ["a", "b"][: gaps.shape[1]]).untested


def test_the_curves():
    runs = [Result("", "", 0, Status.FEASIBLE, trace=((t, 9), (2 * t, 5))) for t in (1, 2, 3)]
    assert [time_to_target(runs[1], target) for target in (9, 6, 4)] == [2, 4, math.inf]
    assert median_progress(runs, np.array([1, 2, 4])).tolist() == [math.inf, 9, 5]
    values = np.array([[2, 6], [0, 0], [math.inf, math.inf]])
    assert ratios_to_best(values).tolist() == [[1, 3], [1, 1], [math.inf, math.inf]]
