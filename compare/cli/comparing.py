"""The commands `compare` and `paper`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from compare.cli import options
from compare.methods.contender import read_spec
from compare.methods.parameters import Grid, split_methods
from compare.methods.registry import Recipe
from heuristics.grasp.method import PAPER_ITERATIONS, VARIANTS
from qcars import InputError
from qcars.library import catalogue
from qcars.library.lookup import gather
from qcars.library.published import paper_rows


def compare(
    names: Annotated[
        list[str] | None,
        Argument(metavar="[INSTANCE]...", help="Names, files, folders, or one experiment .toml."),
    ] = None,
    every: Annotated[bool, Option("--all", help="The sets bundled and qcarslib.")] = False,
    sets: Annotated[
        list[str] | None, Option("--set", metavar="SET", help="bundled, qcarslib, carslib or hard.")
    ] = None,
    max_cities: options.MaxCities = None,
    methods: Annotated[
        list[str] | None,
        Option(
            metavar="A,B",
            help="Such as exact,grasp[alpha=0.1,0.5],mine.py:solve.  "
            "[default: exact, the four GRASPs and ruin-recreate]",
        ),
    ] = None,
    programs: Annotated[
        list[str] | None,
        Option(
            "--program",
            metavar="WORDS",
            help="An external solver and its arguments. No shell is used.",
        ),
    ] = None,
    alpha: options.Alpha = None,
    parameters: options.Parameters = None,
    runs: Annotated[
        int | None, Option(metavar="N", help="Runs of each heuristic.  [default: 5]")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The master seed.  [default: 0]")] = None,
    time_limit: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="The most for one run.  [default: 60 for exact methods, 10 for your own]",
        ),
    ] = None,
    full_time: Annotated[
        bool, Option("--full-time", help="Heuristics use all of the time limit.")
    ] = False,
    iterations: options.Iterations = None,
    stagnation: options.Stagnation = None,
    quota: options.Quota = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    store: options.StoreFile = None,
    max_gap: Annotated[
        float | None,
        Option(
            metavar="PERCENT",
            help="Exit with 1 if a heuristic's best tour is further from the best known value.",
        ),
    ] = None,
    form: options.Format = None,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the HTML report.")
    ] = None,
    experiment: Annotated[
        Path | None, Option(metavar="FILE", help="A TOML file. Flags go before its keys.")
    ] = None,
) -> None:
    """Run methods × instances × seeds, and report the gaps."""
    from compare.cli.outcome import carry_out
    from compare.cli.request import Request

    files = [Path(name) for name in names or [] if name.lower().endswith(".toml")]
    flags: dict[str, Any] = {
        "instances": [name for name in names or [] if Path(name) not in files] or None,
        "all": every or None,
        "sets": [name.strip().lower() for text in sets or [] for name in text.split(",")] or None,
        "max_cities": max_cities,
        "quota": quota,
        "methods": _methods(methods, programs) or None,
        "parameters": options.shared_grid(parameters, alpha) or None,
        "runs": runs,
        "seed": seed,
        "time_limit": time_limit,
        "full_time": full_time or None,
        "iterations": iterations,
        "stagnation": stagnation,
        "jobs": jobs,
        "scheduler": scheduler,
        "store": store,
        "report": report,
        "max_gap": max_gap,
        "format": form,
    }
    given = {key: value for key, value in flags.items() if value is not None}
    carry_out(Request(**(_from_file([*files, experiment] if experiment else files) | given)))


def paper(
    runs: Annotated[int, Option(metavar="N", help="Runs of each variant.")] = 30,
    iterations: options.Iterations = PAPER_ITERATIONS,
    seed: Annotated[int, Option(metavar="N", help="The master seed.")] = 0,
    max_cities: options.MaxCities = None,
    parameters: options.Parameters = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    store: options.StoreFile = None,
    form: options.Format = None,
) -> None:
    """Reproduce Tables I and II of Menezes et al."""
    from compare.cli.outcome import carry_out
    from compare.cli.request import Request
    from compare.tables.paper_views import paper_tables

    public = {entry.name: entry for entry in catalogue("qcarslib") if entry.is_public}
    entries = [public[name] for name in paper_rows() if name in public]
    entries = [entry for entry in entries if max_cities is None or entry.cities <= max_cities]
    if not entries:
        raise InputError(f"no instance of the paper has at most {max_cities} cities")
    paths, failures = gather(entries)
    if failures:
        raise failures[0]
    request = Request(
        instances=list(map(str, paths)),
        methods=list(map(read_spec, VARIANTS)),
        parameters=options.shared_grid(parameters, None),
        runs=runs,
        seed=seed,
        iterations=iterations,
        jobs=jobs,
        scheduler=scheduler,
        store=store,
        format=form or "table",
    )
    carry_out(request, paper_tables)


def _from_file(files: list[Path]) -> dict[str, Any]:
    from compare.cli.experiment_file import read_experiment

    if len(files) > 1:
        raise InputError("give one experiment file at a time")
    return read_experiment(files[0]) if files else {}


def _methods(methods: list[str] | None, programs: list[str] | None) -> list[tuple[Recipe, Grid]]:
    chosen = [read_spec(spec) for text in methods or [] for spec in split_methods(text)]
    if methods and not chosen:
        raise InputError("--methods names no method")
    for words in programs or []:
        from compare.methods.program import program_recipe

        try:
            command = shlex.split(words)
        except ValueError as error:
            raise InputError(f"cannot read --program {words!r}: {error}") from None
        chosen.append((program_recipe(command), {}))
    return chosen
