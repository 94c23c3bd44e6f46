"""Starts the command as a process of its own, for tests that signal or kill it."""

import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psutil

COMMAND = [str(Path(sys.executable).with_name("qcars-bench"))]
PATIENCE_SECONDS = 180
# Arguments of Dask's LocalCluster.
LOOPBACK_CLUSTER = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@contextmanager
def started(*arguments, program=COMMAND, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*program, *map(str, arguments)], **(pipes | options)) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.02)
    return found


def descendants(process):
    """Without Python's resource tracker, which importing Pyomo starts from Python 3.14 on."""
    found = []
    for child in psutil.Process(process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if "resource_tracker" not in " ".join(child.cmdline()):
                found.append(child)
    return found


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


def stored_runs(path):
    if Path(path).exists():
        with suppress(sqlite3.OperationalError), closing(sqlite3.connect(path)) as db:
            return db.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0
