"""Improves instances/best_known.jsonl by the project's own runs, one instance after another.

    python -m scripts.best_known [SET|NAME]... [--exact SECONDS] [--heuristic SECONDS] [--certify]

Delete a line of the table to have it made anew. Several copies may run at once.
"""

import argparse
import tempfile
import time
from pathlib import Path

from benchmarks.records import enter
from heuristics import RuinRecreate
from models import Exact
from qcars import Instance, Stop, solve, verify
from qcars.library import SETS, Entry, best_known, catalogue, load
from qcars.library.catalogue import SET_NAMES, matches


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", default=SETS, metavar="SET|NAME")
    parser.add_argument("--exact", type=float, default=600, help="the limit of exact; 0 for no run")
    parser.add_argument("--heuristic", type=float, default=0, help="seconds for each 100 cities")
    parser.add_argument("--seed", type=int, default=100, help="of the heuristic")
    parser.add_argument("--certify", action="store_true", help="verify a certificate of each proof")
    parser.add_argument("--cities", type=int, nargs=2, default=(2, 5000), metavar=("LEAST", "MOST"))
    options = parser.parse_args()
    entries = [
        e
        for name in options.names
        for e in (catalogue(name) if name in SET_NAMES else matches(name))
    ]
    for entry in entries:
        if entry.is_public and options.cities[0] <= entry.cities <= options.cities[1]:
            instance = load(entry.full_name)
            known = best_known(instance)
            if options.heuristic and not (known and known.proved):
                stop = Stop(seconds=options.heuristic * entry.cities / 100)
                result = solve(
                    instance, RuinRecreate(), seed=options.seed, stop=stop, pass_signals=True
                )
                print(
                    f"{entry.full_name}: {result.cost}, best {enter(entry, result).cost}",
                    flush=True,
                )
            if options.exact:
                prove(entry, instance, options.exact, options.certify)


def prove(entry: Entry, instance: Instance, seconds: float, certify: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "certificate") if certify else None
        method = Exact(heuristic=RuinRecreate(), certificate=path)
        result = solve(instance, method, stop=Stop(seconds=seconds), pass_signals=True)
        line = f"{entry.full_name}: {result.cost}, bound {result.bound}, {result.seconds:.2f} s"
        verified = False
        if path and result.bound == result.cost:
            started = time.perf_counter()
            found = verify(instance, path)
            if not (verified := found.optimal):
                raise SystemExit(f"{entry.full_name}: the certificate fails: {found.flaw}")
            line += (
                f"; {path.stat().st_size:,} bytes verified in {time.perf_counter() - started:.2f} s"
            )
    enter(entry, result, verified=verified)
    print(line, flush=True)


if __name__ == "__main__":
    main()
