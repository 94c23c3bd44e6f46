"""Runs the parts of a benchmark that are named on the command line, or all."""

import sys
from collections.abc import Callable

from compare.running.environment import environment


def run_parts(*parts: Callable[[], None]) -> None:
    by_name = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"There is no part {unknown.pop()}: choose from {', '.join(by_name)}")
    print(environment())
    for name in sys.argv[1:] or by_name:
        print(f"\n{name}: {by_name[name].__doc__}", flush=True)
        by_name[name]()
