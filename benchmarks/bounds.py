"""The gaps that the exact method leaves at a time limit: python -m benchmarks.bounds [PART...]"""

from collections.abc import Iterable
from pathlib import Path
from statistics import fmean

from benchmarks.exact import TIGHT, peak_mib
from benchmarks.parts import run_parts
from benchmarks.records import enter
from benchmarks.shapes import offices, roads
from benchmarks.traces import bound_at, gap_at
from qcars import Instance, Result, Stop, generate, solve
from qcars.library import catalogue, load
from qcars.library.catalogue import recipes
from qcars.library.generated import generated_instance


def hard() -> None:
    """The set `hard`: 600 s up to 300 cities, and else 60 s. Better values go into the table."""
    results = {}
    for entry in sorted(catalogue("hard"), key=lambda entry: entry.cities):
        stop = Stop(seconds=600 if entry.cities <= 300 else 60)
        result = results[entry.name] = solve(load(entry.name), TIGHT, stop=stop)
        best = enter(entry, result).cost
        early = 100 * (1 - bound_at(result, 2) / best)
        print(f"{_gaps_of(result)}; bound at 2 s {early:.0f} % below the best tour", flush=True)
    for half in ("hard-tune", "hard-test"):
        _print_gaps(half, [results[entry.name] for entry in catalogue(half)], (10, 60, 600))


def fresh() -> None:
    """Every third recipe of `hard` with another seed, in 10 s each."""
    names = [name for name, row in recipes().items() if row["set"] == "hard"][::3]
    _run_for_gaps(
        "fresh", (generated_instance(name, seed) for seed, name in enumerate(names, 9001))
    )


def closed() -> None:
    """Forbidden returns and sparse roads, in 10 s each."""
    for shape in (offices, roads):
        sizes = enumerate(((100, 4), (100, 5), (125, 4), (125, 5), (150, 4), (150, 5)), 101)
        _run_for_gaps(
            shape.__name__,
            (
                shape(*size, seed).with_name(f"{size[0]} cities, {size[1]} cars")
                for seed, size in sizes
            ),
        )


def first_bound() -> None:
    """When an LP first beats the initial bound, where cars × cities² is 4,000,000."""
    for cities, cars, kind in (
        (2000, 1, "euclidean"),
        (1000, 4, "euclidean"),
        (1000, 4, "asymmetric"),
        (700, 8, "explicit"),
        (447, 20, "explicit"),
    ):
        result = solve(generate(cities, cars, kind, map="even"), TIGHT, stop=Stop(seconds=15))
        when = f"{result.bound_trace[1][0]:.1f} s" if result.bound_trace[1:] else "not in 15 s"
        print(
            f"{cities} cities, {cars} cars, {kind}: {when}; peak memory {peak_mib()} MiB",
            flush=True,
        )


def oversized() -> None:
    """Past the size limit, in 40 s each. It needs Linux, for the peak memory of the run alone."""
    for cities, cars, kind, shape in (
        (3000, 5, "explicit", "towns"),
        (5000, 1, "asymmetric", "even"),
    ):
        instance = generate(cities, cars, kind, map=shape)
        Path("/proc/self/clear_refs").write_text("5")  # forget the generator's peak
        result = solve(instance, TIGHT, stop=Stop(seconds=40))
        peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) // 1024
        matrices = (instance.cost.nbytes + instance.fee.nbytes) // 2**20
        print(f"{_gaps_of(result)}; peak memory {peak} MiB, matrices {matrices} MiB", flush=True)
        del instance


def _run_for_gaps(title: str, instances: Iterable[Instance]) -> None:
    results = []
    for instance in instances:
        results.append(solve(instance, TIGHT, stop=Stop(seconds=10)))
        print(_gaps_of(results[-1]), flush=True)
    _print_gaps(title, results, (10,))


def _gaps_of(result: Result) -> str:
    gaps = ", ".join(f"{gap_at(result, s):.2f} % at {s} s" for s in (10, 60) if s < result.seconds)
    end = f"{result.bound_gap_percent:.2f} % after {result.seconds:.1f} s"
    return f"{result.instance}: {end} and {result.iterations} nodes{gaps and '; '}{gaps}"


def _print_gaps(title: str, results: list[Result], moments: tuple[int, ...]) -> None:
    for seconds in moments:
        gaps = [gap_at(result, seconds) for result in results]
        print(
            f"{title} at {seconds} s: mean {fmean(gaps):.2f} %, worst {max(gaps):.2f} %, "
            f"{gaps.count(0)} of {len(gaps)} proved"
        )


if __name__ == "__main__":
    run_parts(hard, fresh, closed, first_bound, oversized)
