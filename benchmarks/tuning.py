"""`tune` against a grid with as many runs: python -m benchmarks.tuning"""

import logging
from statistics import fmean

from benchmarks.parts import run_parts
from compare import Comparison, Experiment, run_experiment, tune
from qcars import Instance, generate

METHOD = "examples/sa.py:anneal"
SPACE = {
    "t0": "0.01..100:log",
    "cooling": "0.8..0.9999",
    "moves": "1..20",
    "start": "greedy,random",
}
# The middles of equal parts of the same ranges: 36 settings.
GRID = "t0=0.0464,1,21.5,cooling=0.833,0.9,0.967,moves=5,15,start=greedy,random"
INSTANCES = 16
RUNS = 1
REPEATS = 5


def grid() -> None:
    """The mean gap of each one's winner on instances that neither has seen."""
    winners = []
    for repeat in range(REPEATS):
        instances = _instances(100 * repeat, INSTANCES)
        tried = run_experiment(Experiment(instances, [f"{METHOD}[{GRID}]"], RUNS, repeat))
        tuned = tune(METHOD, SPACE, instances, budget=len(tried.runs), seed=repeat)
        winners.append((min(tried.methods, key=lambda m: _gap(tried, m)), tuned.method))
        print(f"{len(tried.runs)} and {tuned.runs} runs:", *winners[-1], flush=True)
    methods = ["ruin-recreate[iterations=3000]", METHOD, *(m for pair in winners for m in pair)]
    test = run_experiment(Experiment(_instances(10_000, 64), methods, runs=1))
    gaps = [(_gap(test, of_grid), _gap(test, tuned)) for of_grid, tuned in winners]
    print("grid, tune:", *(f"{one:.1f}, {other:.1f};" for one, other in gaps))
    by_grid, by_tune = map(fmean, zip(*gaps, strict=True))
    print(f"defaults {_gap(test, METHOD):.1f} %, grid {by_grid:.1f} %, tune {by_tune:.1f} %")


def _instances(first_seed: int, count: int) -> list[Instance]:
    kinds = "euclidean", "explicit"
    return [
        generate(12 + k % 9, 2 + k % 3, kinds[k % 2], seed=first_seed + k) for k in range(count)
    ]


def _gap(comparison: Comparison, method: str) -> float:
    return comparison.summaries[method].mean_gap_percent or 0


if __name__ == "__main__":
    logging.getLogger("qcars").setLevel(logging.ERROR)
    run_parts(grid)
