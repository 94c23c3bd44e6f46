"""Statistics that do not mislead, and tables and figures that can be printed as they are."""

import re
import shutil
import subprocess
from dataclasses import replace
from itertools import combinations, permutations, product
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from scipy.stats import friedmanchisquare

from compare.analysis import friedman
from compare.analysis.statistics import analyse, indistinct_pairs_without_group
from compare.report import plot_tour
from compare.report.charts import charts, critical_difference
from compare.report.style import distinct_names
from compare.tables import statistics_views
from compare.tables.formats import render
from compare.tables.splitting import lines_of
from compare.tables.verdict import shortage_of_processor_time
from qcars import Solution, generate
from tests.compare.samples import comparison_of, put


def sweep(instances, methods):
    gaps = np.arange(methods) * (1 + np.arange(instances))[:, None]
    return analyse(gaps.astype(float), list("abcdefg"[:methods]))


@pytest.mark.parametrize(("methods", "needed"), [(3, 7), (4, 8), (5, 9), (7, 10)])
def test_too_few_instances_are_called_so(methods, needed):
    too_few = sweep(needed - 1, methods)
    assert all(pair.holm_p >= 0.05 for pair in too_few.pairs)
    assert f"at least {needed} instances" in statistics_views.pairs(too_few).notes[-1]
    enough = sweep(needed, methods)
    assert all(pair.holm_p < 0.05 for pair in enough.pairs) and not enough.lack_of_instances


def test_ties_do_not_count_as_instances():
    gaps = np.vstack([np.zeros((7, 3)), np.outer(range(1, 6), range(3))])
    assert "more than 5 instances" in analyse(gaps, list("abc")).lack_of_instances


def test_long_names_stay_apart_and_their_numbers_whole():
    methods = [f"r.py:sa[alpha=0.25,cooling_schedule_parameter={c},tenure=12]" for c in (0.9, 0.99)]
    names = distinct_names(methods, 22)
    assert "0.99" in names[1] and "0.99" not in names[0] and "tenure" not in names[0]
    assert any("0.99," in line for line in lines_of(methods[1], 30))


def test_each_method_has_its_own_master_seed(cli):
    for method, seed in (("grasp", 1), ("grasp-pr", 7)):
        cli(f"compare Alder8e --runs 1 --jobs 1 --store s.sqlite --methods {method} --seed {seed}")
    text = cli("report s.sqlite --format markdown --methods grasp-pr").out
    assert "from the master seed 7." in text


def test_friedmans_p_value_is_that_of_all_permutations(monkeypatch):
    gaps = np.array([[1, 2, 3], [1, 1, 4], [2, 1, 3], [1, 3, 5], [7, 7, 7]], dtype=float)
    statistic, p = friedman.friedman_test(gaps)
    shuffled = (np.array([*rows, gaps[4]]) for rows in product(*map(permutations, gaps[:4])))
    statistics = friedmanchisquare(*np.transpose(list(shuffled), (2, 1, 0))).statistic
    assert p == pytest.approx(np.mean(statistics >= statistic - 1e-9))
    monkeypatch.setattr(friedman, "_MAX_EXACT_WORK", 0)
    assert friedman.friedman_test(gaps)[1] == pytest.approx(p, abs=0.005)


def test_an_interval_stays_among_the_gaps_and_ranks_come_in_their_order():
    found = analyse(np.array([[0, 1]] * 7 + [[30, 1]], dtype=float), ["mostly", "steady"])
    assert [entry.interval for entry in found.ranks] == [(1, 1), (0, 11.25)]
    assert [row[0] for row in statistics_views.ranks(found).rows] == ["mostly", "steady"]


def test_the_diagram_accounts_for_a_pair_with_a_method_between():
    costs = {
        f"i{k}": {"a": [100 + k], "b": [101 + k], "c": [95 if k < 3 else 103 + k]}
        for k in range(12)
    }
    gaps = np.array([[cost for [cost] in row.values()] for row in costs.values()], dtype=float)
    found = analyse(gaps, list("abc"))
    assert [{p.ahead, p.behind} for p in indistinct_pairs_without_group(found)] == [{"a", "c"}]
    chart = critical_difference(comparison_of(costs), found, 7)
    assert "a and c" in chart.caption
    assert sum(line.get_linestyle() == ":" for line in chart.figure.axes[0].lines) == 1


def test_short_runs_without_a_full_core_get_a_warning():
    comparison = comparison_of({"x": {"a": [1] * 20}})
    for share, is_short in ((0.5, True), (0.95, False)):
        runs = comparison.results["x", "a"]
        runs[:] = [replace(run, seconds=0.1, cpu_seconds=0.1 * share) for run in runs]
        assert bool(shortage_of_processor_time(comparison)) == is_short


def test_the_tour_and_the_proof_are_credited_apart(cli):
    shown = cli("solve Aspen50b --iterations 10").out
    assert "proved by exact (tour: qcars-bench ruin-recreate)" in shown


def test_the_terminal_answers_first():
    many = comparison_of({f"i{k}": {"weak": [20 + k], "good": [9]} for k in range(8)})
    brief = render(many, "table")
    assert brief.startswith("good wins") and not re.search(
        "against|i7|Failed|Missing|Proved", brief
    )
    assert "i7" in render(many, "table", has_details=True)


def test_the_tables_say_how_to_repeat_the_experiment(cli):
    put("m.py", "def solve(instance, a=1, b=2):\n    return [*range(8), 0], [0] * 8\n")
    put("low.pcar", cli("instances generate --cities 8 --quota 0.3").out)
    ran = cli(
        "compare Alder8e low.pcar --runs 1 --format markdown --methods exact,M=m.py:solve[a=5]"
    )
    text = ran.out.replace("\\", "")
    for fact in (
        "M is m.py:solve[a=5]",
        "keeps b=2 by default",
        "with ruin-recreate inside",
        "| 0.3 |",
    ):
        assert fact in text


@pytest.mark.parametrize("layout", [r"[twocolumn]{article}", r"{article}"])
def test_a_large_table_fits_its_pages_unscaled(layout):
    """The text of `article` is as narrow as that of LNCS."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not on PATH")
    methods = [f"a-long-name[rate=0.{k}]" for k in range(7)]
    costs = {
        f"Surcharges{n}b": {m: [123456 + n + k, 133999] for k, m in enumerate(methods)}
        for n in range(60)
    }
    text = render(comparison_of(costs), "latex")
    Path("tables.tex").write_text(text)
    Path("paper.tex").write_text(
        rf"\documentclass{layout}\usepackage{{booktabs}}\begin{{document}}\input{{tables}}\end{{document}}"
    )
    log = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper"],
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
    ).stdout
    assert "Output written" in log and not re.search("Overfull|too large|wider than", log)
    assert "resizebox" not in text and text.count(r"Surcharges59b") > 2


def test_figures_have_the_width_that_was_asked_for_and_no_small_text():
    comparison = comparison_of({f"i{k}": {"weak": [20 + k], "good": [9]} for k in range(6)})
    for runs in comparison.results.values():
        runs[:] = [replace(run, trace=((0.5, run.cost),)) for run in runs]
    for chart in charts(comparison, 3.4):
        assert chart.figure.get_figwidth() == 3.4
        assert min(text.get_size() for text in chart.figure.findobj(Text) if text.get_text()) >= 7


@pytest.mark.parametrize("width", [3.4, 6.4])
def test_labels_cover_neither_each_other_nor_a_city(width):
    instance = generate(55, 1, map="towns").with_names([f"Sankt Name {k}" for k in range(55)])
    figure = plot_tour(instance, Solution([*range(55), 0], [0] * 55), width=width)
    FigureCanvasAgg(figure).draw()
    [axes] = figure.axes
    boxes = [text.get_window_extent() for text in axes.texts if text.get_text()]
    dots = axes.transData.transform(instance.coordinates)
    assert 5 < len(boxes) < 55 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert not any(box.count_contains(dots) for box in boxes)
