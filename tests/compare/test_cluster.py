import json
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from qcars import generate, write_instance
from tests.compare.samples import SOLVERS
from tests.processes import descendants, is_gone, started, wait_until


def test_a_cluster_that_loses_a_worker_gives_the_local_results(cli, tmp_path):
    pytest.importorskip("distributed")
    write_instance(generate(15, 3), "own.pcar")
    shutil.copy(SOLVERS, "mine.py")
    Path("elsewhere").mkdir()
    flags = f"own.pcar --methods grasp,mine.py:gated[folder={tmp_path},free=0] "
    flags += "--runs 6 --iterations 40 --time-limit 600"
    dask = {
        "program": [sys.executable, "-m", "dask"],
        "cwd": "elsewhere",
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.DEVNULL,
    }
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        file = tmp_path / "scheduler.json"
        stack.enter_context(
            started("scheduler", *loopback, "--port", 0, "--scheduler-file", file, **dask)
        )
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        workers = [
            stack.enter_context(
                started("worker", address, *loopback, "--nthreads", 1, "--no-nanny", **dask)
            )
            for _ in range(2)
        ]
        command = stack.enter_context(
            started("compare", *flags.split(), "--scheduler", address, "--format", "json")
        )
        wait_until(lambda: len(list(Path().glob("waiting-*"))) == 2)
        children = [child for worker in workers for child in descendants(worker)]
        assert children
        workers[0].kill()
        Path("go").touch()
        printed, errors = command.communicate()
        assert command.returncode == 0, errors
        wait_until(lambda: all(map(is_gone, children)))

    def essence(record):
        return [(r["method"], r["seed"], r["cost"], r["tour"]) for r in record["runs"]]

    assert essence(json.loads(printed)) == essence(cli(f"compare {flags} --format json").json)


def test_a_missing_extra_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ran = cli("compare Alder8e --scheduler 127.0.0.1:1")
    assert ran.code == 2 and "dask[distributed]" in ran.err
