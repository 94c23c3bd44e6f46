"""Runs one method on one instance for `exact` and `solve`, and prints and saves the result."""

import json
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import typer

from compare.analysis.reference import reference_for
from compare.cli.console import FAILED, INTERRUPTED, notice, show
from compare.cli.progress import watching
from compare.tables import numbers, terminal
from compare.tables.tour_view import breakdown
from qcars import (
    InputError,
    Instance,
    Method,
    Monitor,
    Result,
    Solution,
    SolverError,
    Status,
    Stop,
    check,
    solve,
)
from qcars.library import best_known
from qcars.library.best_known import with_best_known
from qcars.library.published import published
from qcars.system.files import is_device, write_text

_ENDINGS = {
    "time": "stopped at the time limit",
    "interrupt": "interrupted",
    "target": "reached the target",
    "stagnation": "stagnated",
}


class Output(NamedTuple):
    path: Path | None
    as_json: bool


class _Saver:
    """A run goes on if its file cannot be written, since its result is printed as well."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self.error: InputError | None = None

    def on_tour(self, monitor: Monitor) -> None:
        # A pipe or a device gets only the final result.
        if self._path and not is_device(self._path):
            self.save(with_best_known(monitor.result()))

    def save(self, result: Result) -> None:
        try:
            if self._path:
                write_text(self._path, _as_json(result) + "\n")
            self.error = None
        except InputError as error:
            if not self.error:
                notice(f"Error: {error}")
            self.error = error


def run(
    instance: Instance,
    method: Method,
    seed: int,
    stop: Stop,
    output: Output,
    start: Solution | None = None,
) -> None:
    saver, monitors = _Saver(output.path), []
    with watching() as watch:

        def on_start(monitor: Monitor) -> None:
            monitors.append(monitor)
            watch(monitor)

        try:
            result = solve(
                instance,
                method,
                seed=seed,
                stop=stop,
                start=start,
                on_start=on_start,
                on_tour=saver.on_tour,
            )
        except (SolverError, MemoryError, InputError) as error:
            # A checkpoint or certificate that cannot be saved must not cost the tour as well.
            if not monitors or (isinstance(error, InputError) and not monitors[0].best):
                raise
            result = _failed(monitors[0].result(), str(error) or "there is not enough memory")
    result = _against_the_table(instance, with_best_known(result))
    saver.save(result)
    if result.error:
        notice(f"Error: {result.method} failed: {result.error}")
    show(_as_json(result) if output.as_json else _as_text(instance, result))
    if result.stopped_by == "interrupt":
        raise typer.Exit(INTERRUPTED)
    if result.error or result.cost is None or saver.error:
        raise typer.Exit(FAILED)


def _failed(result: Result, cause: str) -> Result:
    """Its checked tour is kept, and its bound is not."""
    return replace(
        result, status=Status.ERROR, error=cause, bound=None, bound_trace=(), stopped_by=None
    )


def _against_the_table(instance: Instance, result: Result) -> Result:
    reference = reference_for(instance, [result])
    if reference.contradiction:
        return replace(_failed(result, reference.contradiction), best_known_proved=False)
    if reference.record:
        notice(f"New record: {result.cost} beats the best known value, {reference.value}.")
    return result


def _as_json(result: Result) -> str:
    return json.dumps(result.to_dict(), default=str)


def _as_text(instance: Instance, result: Result) -> str:
    lines = terminal.wrapped(
        f"{instance.name}: {numbers.size_of(instance)}, quota {instance.quota:g}"
    )
    ending = _ENDINGS.get(result.stopped_by or "")
    lines += terminal.wrapped(
        f"{result.method}: {result.status} in {numbers.seconds(result.seconds)} s"
        + (f" ({ending})" if ending else "")
    )
    if result.solution is None:
        lines += ["No tour exists."] * (result.status is Status.INFEASIBLE)
        lines += [f"Bound: {numbers.cost(result.bound)}"] * (result.bound is not None)
        return "\n".join(lines)
    lines.append(f"Cost: {numbers.cost(result.cost)}")
    if result.bound is not None:
        lines.append(
            f"Bound: {numbers.cost(result.bound)} (gap {numbers.gap(result.bound_gap_percent)} %)"
        )
    if known := best_known(instance):
        proof = "proved" if result.best_known_proved else "unproved"
        lines.append(
            f"Best known: {known.cost}, {proof} ({known.source}); "
            f"gap {numbers.gap(result.gap_percent)} %"
        )
        lines += [
            line
            for claim in published(known)
            if claim.refuted
            for line in terminal.wrapped(str(claim))
        ]
    return "\n".join([*lines, "", breakdown(instance, check(instance, result.solution))])
