"""The exact method on one core, with its warm start: python -m benchmarks.exact [PART...]"""

import resource
from statistics import geometric_mean

from benchmarks.parts import run_parts
from heuristics import RuinRecreate
from models import Exact
from qcars import Result, Status, Stop, solve
from qcars.library import best_known, catalogue, load

TIGHT = Exact(heuristic=RuinRecreate())
PAPER_SECONDS = 100


def library() -> None:
    """All of QCaRSLib."""
    _prove_all("qcarslib", 48)
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MiB")


def carslib() -> None:
    """CaRSLib up to 50 cities."""
    _prove_all("carslib", 50)


def against_paper() -> None:
    """Every fifth file of 13 to 17 cities, in both formulations. A time-out counts as its limit."""
    ratios = []
    for entry in [e for e in catalogue("qcarslib") if 13 <= e.cities <= 17][::5]:
        instance = load(entry.name)
        tight = solve(instance, TIGHT)
        paper = solve(instance, Exact("paper"), stop=Stop(seconds=PAPER_SECONDS))
        ratios.append(min(paper.seconds, PAPER_SECONDS) / tight.seconds)
        print(
            f"{entry.name:15} tight {tight.seconds:.2f} s, "
            f"paper {paper.seconds:.1f} s ({paper.status})"
        )
    print(f"tight is {geometric_mean(ratios):.0f} times as fast (geometric mean of {len(ratios)})")


def _prove_all(name: str, most_cities: int) -> None:
    results: list[Result] = []
    agreeing = 0
    for entry in catalogue(name):
        if entry.is_public and entry.cities <= most_cities:
            instance = load(entry.full_name)
            results.append(result := solve(instance, TIGHT, stop=Stop(seconds=300)))
            known = best_known(instance)
            agreeing += (
                result.status is Status.OPTIMAL and known is not None and known.cost == result.cost
            )
    print(
        f"{agreeing} of {len(results)} proved at the best known value "
        f"in {sum(r.seconds for r in results):.1f} s"
    )
    slowest = sorted(results, key=lambda result: -result.seconds)[:4]
    print("slowest:", ", ".join(f"{result.instance} {result.seconds:.1f} s" for result in slowest))


if __name__ == "__main__":
    run_parts(library, against_paper, carslib)
