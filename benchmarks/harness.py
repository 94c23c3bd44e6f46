"""What the toolkit adds to a solver's own time: python -m benchmarks.harness [PART...]"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path

from benchmarks.parts import run_parts
from compare import load_comparison, load_dataframe
from compare.tables import terminal, views
from qcars import generate, read_instance, write_instance

_COMMAND = str(Path(sys.executable).with_name("qcars-bench"))


def _seconds(arguments: str, **variables: str) -> float:
    started = time.perf_counter()
    subprocess.run(
        [_COMMAND, *arguments.split()], capture_output=True, check=True, env=os.environ | variables
    )
    return time.perf_counter() - started


def start_up() -> None:
    """First commands, each with an empty cache. Then later ones, as the least of 5."""
    for number, run in enumerate(("exact Peru13e", "solve Peru13e", "exact Rowan30e")):
        empty = str(Path(f"kernels{number}").resolve())
        print(f"first {run}: {_seconds(run, NUMBA_CACHE_DIR=empty):.1f} s", flush=True)
    runs = [f"solve Alder8e --method {name}" for name in ("ruin-recreate", "grasp", "exact", "dp")]
    for run in ("--help", "instances list", *runs):
        print(f"{run}: {min(_seconds(run) for _ in range(5)):.2f} s")


def jobs() -> None:
    """The default methods on QCaRSLib, two runs each, with one job and with two."""
    _seconds("compare Alder8e --runs 1")
    one, two = (
        _seconds(f"compare --set qcarslib --runs 2 --jobs {n} --store {n}.db") for n in (1, 2)
    )
    print(f"{one:.1f} s and {two:.1f} s: {one / two:.2f} times as fast")
    # Where the two differ, the machine itself runs slower with both cores busy.
    alone, together = (load_dataframe(f"{n}.db").seconds.sum() for n in (1, 2))
    print(f"the runs themselves took {alone:.1f} s and {together:.1f} s")


def store() -> None:
    """Overhead a run, with one job and a commit for each; then a store of 100,000 runs."""
    command = "compare --set bundled --methods grasp --iterations 1"
    wall = _seconds(f"{command} --runs 300 --jobs 1 --store small.db")
    frame = load_dataframe("small.db")
    print(
        f"overhead {1000 * (wall - frame.seconds.sum()) / len(frame):.2f} ms a run, with start-up"
    )
    # Twenty iterations give traces of a usual length.
    command = command.replace("--iterations 1", "--iterations 20 --runs 6250 --store large.db")
    _seconds(command)
    print(f"resuming and summarising: {_seconds(command):.1f} s")


def reading() -> None:
    """Explicit files with 5 cars."""
    for cities in (300, 3000):
        write_instance(generate(cities, 5, "explicit"), "file.pcar")
        started = time.perf_counter()
        read_instance("file.pcar")
        seconds = time.perf_counter() - started
        print(
            f"{cities} cities: {seconds:.2f} s, {1e9 * seconds / (10 * cities**2):.0f} ns a number"
        )


def report() -> None:
    """`compare --all` with its defaults, and its HTML report."""
    print(f"compare --set bundled: {_seconds('compare --set bundled --store bundled.db'):.0f} s")
    print(f"compare --all: {_seconds('compare --all --store all.db'):.0f} s")
    print(terminal.render([views.summary(load_comparison("all.db"))]))
    seconds = _seconds("report all.db")
    print(f"report: {seconds:.1f} s, {Path('report.html').stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    folders = filter(None, os.environ.get("QCARS_INSTANCES", "").split(os.pathsep))
    os.environ["QCARS_INSTANCES"] = os.pathsep.join(str(Path(f).resolve()) for f in folders)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        run_parts(start_up, jobs, store, reading, report)
