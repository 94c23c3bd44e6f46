"""Labels, choosing what a report shows, and what a paper's tables need."""

import json
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import wilcoxon

from compare import Experiment, load_comparison, load_dataframe, run_experiment
from compare.analysis.statistics import analyse, indistinct_groups, signed_rank_p
from compare.report.charts import charts
from compare.tables.formats import render
from models import DynamicProgram
from qcars import Instance, solve, write_instance
from qcars.library import catalogue, load
from tests.compare.samples import comparison_of, put
from tests.truths import ROOT, brute_force, needs_library, random_instance

SOLVER = """
def solve(instance, car=0, seconds=1.5):
    return [*range(instance.n_cities), 0], [car] * instance.n_cities
"""
RUN = "compare Alder8e Alder8n --runs 2 --jobs 1 --store s.sqlite --methods"


@pytest.fixture
def store(cli):
    put("mine.py", SOLVER)
    assert cli(RUN, "dp,mine.py:solve[car=0,1]").code == 0
    return "s.sqlite"


def test_a_new_label_runs_nothing_again_and_replaces_the_old_one(cli, store):
    for label in ("First", "Second", "First"):
        ran = cli(RUN, f"{label}=mine.py:solve[car=1]")
        assert "has 4 of the 4 runs" in ran.err and label in ran.out
        assert load_comparison(store).methods == ["dp", "mine.py:solve[car=0]", label]
    runs = load_dataframe(store, all_attempts=True)
    assert len(runs) == 10 and set(runs[runs.car == 1].method) == {"First"}
    assert set(runs[runs.car == 0].param_seconds) == {1.5}


def test_labels_in_an_experiment_file_and_in_python(cli):
    put("mine.py", SOLVER)
    tables = '[[methods]]\nname = "dp"\nlabel = "DP"\n[[methods]]\nname = "M=mine.py:solve"\n'
    put("e.toml", f'instances = ["Alder8e"]\nruns = 1\n{tables}car = [0, 1]\n')
    summary = cli("compare e.toml --format json").json["summary"]
    assert [row["method"] for row in summary] == ["DP", "M[car=0]", "M[car=1]"]
    methods = {"A": "mine.py:solve[car=1]", "B": DynamicProgram()}
    assert run_experiment(Experiment(["Alder8e"], methods, 1), jobs=1).methods == ["A", "B"]
    assert "NAME[KEY=VALUE]" in cli("compare Alder8e --methods grasp=0.5").err


def test_a_report_chooses_orders_and_relabels(cli, store):
    chosen = "--methods One=mine.py:solve[car=1.0],dp --instances alder*n"
    scores = cli(f"report {store} --format json {chosen}").json["scores"]
    assert [(s["instance"], s["method"]) for s in scores] == [("Alder8n", "One"), ("Alder8n", "dp")]
    everything = load_comparison(store, methods="M=mine.py:solve", instances="bundled")
    assert everything.methods == ["M[car=0]", "M[car=1]"] and len(everything.instances) == 2
    for flag, hint in (("--methods dq", "dp"), ("--instances Alder8x", "Did you mean Alder8")):
        ran = cli(f"report {store} {flag}")
        assert ran.code == 2 and hint in ran.err


def test_the_halves_of_hard_divide_it():
    tuning, test = catalogue("hard-tune"), catalogue("hard-test")
    assert len(tuning) == len(test) and {*tuning, *test} == set(catalogue("hard"))
    assert {entry.name[-1] for entry in tuning} == {"a"}


@pytest.fixture
def eight():
    return comparison_of(
        {f"i{k}": {"weak": [20 + k, 22 + k, 27 + k], "good": [9, 9, 10]} for k in range(8)}
    )


def test_people_get_the_best_first_and_programs_the_given_order(eight):
    for form in ("table", "markdown", "latex"):
        summary = render(eight, form).partition("Summary of")[2]

        assert re.search(r"(?m)^(\| )?(good|weak)\b", summary)[2] == "good"
    assert json.loads(render(eight, "json"))["summary"][0]["method"] == "weak"


def test_every_format_has_the_tests(eight):
    for form in ("table", "markdown", "latex"):
        assert re.search(
            r"against weak\W+8\W+0\W+0\W+0\.008\W+0\.008", render(eight, form, has_details=True)
        )
    [pair] = json.loads(render(eight, "json"))["statistics"]["pairs"]
    assert (pair["ahead"], pair["holm_p"]) == ("good", 2 / 2**8)


def test_latex_has_labels_deviations_hits_and_the_protocol(eight, cli, store):
    text = render(eight, "latex")
    assert re.findall(r"\\label\{tab:(.*?)\}", text) == [
        "results",
        "results-2",
        "gaps",
        "summary",
        "ranks",
        "pairs",
    ]
    assert "& 20 & 23.00 & 3.6 & 0/3 &" in text and "& 0.58 & 2/3 &" in text
    caption = cli(f"report {store} --format latex").out
    assert "2 runs on each instance, of at most 10 s" in caption and "cores" in caption


def test_captions_speak_only_of_what_ran(eight):
    captions = {chart.key: chart.caption for chart in charts_with_traces(eight)}
    assert "critical-difference" in captions
    assert not re.search("exact|bound|warm|ailed", " ".join(captions.values()))


def charts_with_traces(comparison):
    for runs in comparison.results.values():
        for run in runs:
            object.__setattr__(run, "trace", ((0.5, run.cost),))
    return charts(comparison)


def test_bars_join_the_methods_that_no_test_tells_apart():
    noise = np.tile([[0, 1], [1, 0]], (6, 1))
    gaps = np.column_stack([noise, 5 + np.arange(12), 30 + noise])
    assert indistinct_groups(analyse(gaps, list("abcde"))) == [["a", "b"], ["d", "e"]]


@pytest.mark.parametrize(
    "lead", [[1, 2, -2, 4, 5, 5], [-3, -1, 2], [1, 1, 1, 1, 1], range(-5, 30, 2)]
)
def test_the_signed_rank_test_is_scipys(lead):
    lead = np.array(lead, dtype=float)
    assert signed_rank_p(lead) == pytest.approx(wilcoxon(lead).pvalue)
    assert signed_rank_p(lead, True) == pytest.approx(wilcoxon(lead, alternative="greater").pvalue)


@needs_library
@pytest.mark.parametrize(
    ("name", "optimum"),
    [("Mauritania10n", 612), ("Bolivia10n", 825), ("AfricaSul11n", 784), ("Peru13n", 707)],
)
def test_forbidden_returns_give_the_published_optima(name, optimum):
    """From CPLEX and Gurobi, in the GitHub repository maikramos1/CaRS."""
    instance = load(f"carslib/{name}")
    fee = instance.fee.copy()
    fee[:, :, 1::2] = np.inf
    assert solve(Instance(instance.cost, fee), DynamicProgram()).cost == optimum


@pytest.mark.skipif(not find_spec("ortools"), reason="OR-Tools is not installed")
def test_the_example_on_cp_sat_proves_the_optima_of_brute_force():
    optima = {}
    for shape in ("whole", "asymmetric", "no-bonuses", "decimal"):
        write_instance(
            instance := random_instance(shape, 0, 6, 3).with_name(shape), f"{shape}.pcar"
        )
        optima[shape] = brute_force(instance)
    # In a process of its own, since this one has highspy's HiGHS.
    command = [Path(sys.executable).with_name("qcars-bench"), "compare", ".", "--format", "json"]
    method = f"{ROOT}/examples/cp_sat.py:CpSat"
    runs = json.loads(subprocess.check_output([*command, "--methods", method]))["runs"]
    assert {run["instance"]: run["cost"] for run in runs} == pytest.approx(optima)
    assert [run["status"] for run in runs] == ["optimal"] * 4
