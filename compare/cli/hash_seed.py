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
    is_pinned = os.environ.get("PYTHONHASHSEED") == "0"
    if words[:1] == ["solve"] and has_plug_in and is_own_process and not is_pinned:
        os.execve(
            sys.executable,
            [sys.executable, *sys.orig_argv[1:]],
            os.environ | {"PYTHONHASHSEED": "0"},
        )
