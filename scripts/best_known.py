"""Regenerates instances/best_known.jsonl from the project's own runs.

`exact` runs on every instance, and `ruin-recreate` on those that it leaves unproved. A tour or a
bound in the table is replaced only by a better one; delete a line to have it made anew.

    python scripts/best_known.py [--set carslib] [--store runs.sqlite] [--jobs N]
"""

import argparse
import json
import sys
from dataclasses import asdict, replace

from compare import Experiment, run_experiment
from qcars import Instance, Result, Stop
from qcars.files import write_text
from qcars.library import SETS, BestKnown, Entry, catalogue, load
from qcars.library.best_known import TABLE, table

EXACT_SECONDS = 300
# The search seldom gets past its root on larger instances, so they get less time for a bound.
MOST_CITIES, SECONDS_BEYOND = 130, 100
HEURISTIC_RUNS, HEURISTIC_ITERATIONS = 3, 8_000_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", choices=SETS, default=[])
    parser.add_argument("--store", help="keep the runs here, and resume from them")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    entries = {e.full_name: e for e in catalogue(*options.set) if e.is_public}
    instances = [load(name).with_name(name) for name in entries]
    records = dict(table())

    def run(chosen: list[Instance], method: str, stop: Stop) -> None:
        if not chosen:
            return
        experiment = Experiment(chosen, [method], HEURISTIC_RUNS, stop=stop)
        comparison = run_experiment(experiment, jobs=options.jobs, store=options.store)
        if comparison.failures or comparison.contradictions or comparison.interrupted:
            sys.exit(
                f"Stopped: {comparison.contradictions or comparison.failures or 'interrupted'}"
            )
        for result in comparison.runs:
            new = record_of(entries[result.instance], result)
            key = new.instance_hash, new.quota
            records[key] = better_of(records.get(key, new), new)
        order = {entry.full_name: rank for rank, entry in enumerate(catalogue())}
        rows = sorted(records.values(), key=lambda row: order[f"{row.set}/{row.name}"])
        write_text(
            TABLE, "".join(json.dumps(asdict(row), separators=(",", ":")) + "\n" for row in rows)
        )

    run([i for i in instances if i.n_cities <= MOST_CITIES], "exact", Stop(seconds=EXACT_SECONDS))
    run([i for i in instances if i.n_cities > MOST_CITIES], "exact", Stop(seconds=SECONDS_BEYOND))
    unproved = [i for i in instances if not records[i.content_hash, i.quota].proved]
    run(unproved, "ruin-recreate", Stop(iterations=HEURISTIC_ITERATIONS))
    print(f"{len(instances) - len(unproved)} of {len(instances)} proved; wrote {TABLE}")


def record_of(entry: Entry, result: Result) -> BestKnown:
    assert result.instance_hash and result.quota and result.cost and result.tour and result.cars
    rules = result.settings["stop"]
    if result.method == "exact":
        command = f"qcars-bench exact {entry.full_name} --time-limit {rules['seconds']}"
    else:
        effort = f"--seed {result.seed} --iterations {rules['iterations']}"
        command = f"qcars-bench solve {entry.full_name} {effort}"
    return BestKnown(
        set=entry.set,
        name=entry.name,
        instance_hash=result.instance_hash,
        quota=result.quota,
        cost=result.cost,
        bound=result.bound,
        method=result.method,
        command=command,
        bound_command=None if result.bound is None else command,
        tour=list(result.tour),
        cars=list(result.cars),
    )


def better_of(old: BestKnown, new: BestKnown) -> BestKnown:
    prover = max(old, new, key=lambda record: record.bound or 0)
    finder = min(old, new, key=lambda record: record.cost)
    return replace(finder, bound=prover.bound, bound_command=prover.bound_command)


if __name__ == "__main__":
    main()
