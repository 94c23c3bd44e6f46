"""Gives `solve` the hash seed that the runs of `compare` have.

The order of a set of strings depends on it, and Python takes it only as it starts.
"""

import os
import sys
from itertools import pairwise
from pathlib import Path

from compare.methods.registry import BUILT_IN


def restart_for_a_plug_in() -> None:
    """Does not return if this process was started to `solve` with a user's own method."""
    words = sys.argv[1:]
    methods = [after for word, after in pairwise(words) if word == "--method"]
    methods += [word.removeprefix("--method=") for word in words if word.startswith("--method=")]
    has_plug_in = any(method.partition("[")[0].lower() not in BUILT_IN for method in methods)
    # Another program that calls `main` must not be started again.
    is_own_process = (
        Path(sys.argv[0]).name == "qcars-bench" and sys.orig_argv[-len(sys.argv) :] == sys.argv
    )
    is_pinned = os.environ.get("PYTHONHASHSEED") == "0" and not sys.flags.ignore_environment
    if words[:1] == ["solve"] and has_plug_in and is_own_process and not is_pinned:
        _restart()


def _restart() -> None:
    flags, environment = sys.orig_argv[1 : -len(sys.argv)], dict(os.environ)
    if sys.flags.ignore_environment:
        # pipx starts Python with -E, which hides the seed too. Unsetting the rest does its job.
        flags = ["-s"] * sys.flags.no_user_site + ["-P"] * sys.flags.safe_path
        environment = {k: v for k, v in environment.items() if not k.startswith("PYTHON")}
    command = [sys.executable, *flags, *sys.argv]
    os.execve(sys.executable, command, environment | {"PYTHONHASHSEED": "0"})
