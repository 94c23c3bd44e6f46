"""The commands `compare` and `paper`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from compare.cli import options
from compare.cli.flags import given, with_flags
from compare.cli.request import SETTINGS, Request
from compare.methods.configuration import read_spec
from compare.methods.parameters import Grid, split_methods
from compare.methods.registry import MethodFactory
from heuristics.grasp.method import PAPER_ITERATIONS, VARIANTS
from qcars import InputError
from qcars.library import catalogue
from qcars.library.lookup import gather
from qcars.library.published import paper_rows


@with_flags(SETTINGS)
def compare(
    names: Annotated[
        list[str] | None,
        Argument(
            metavar="INSTANCE",
            help="Instances: their names, files or folders. Or one experiment, as a .toml file.",
        ),
    ] = None,
    methods: Annotated[
        list[str] | None,
        Option(
            metavar="A,B",
            help="The methods, such as exact,grasp[alpha=0.1,0.5],LABEL=mine.py:solve.  "
            "[default: exact, the four GRASPs and ruin-recreate]",
        ),
    ] = None,
    programs: Annotated[
        list[str] | None,
        Option(
            "--program",
            metavar="WORDS",
            help="Also run this program, given with its arguments. No shell is used.",
        ),
    ] = None,
    alpha: options.Alpha = None,
    parameters: options.Parameters = None,
    experiment: Annotated[
        Path | None,
        Option(metavar="FILE", help="Read the settings from this TOML file. Flags override it."),
    ] = None,
    **flags: Any,
) -> None:
    """Run several methods on several instances, and compare them.

    Methods are compared by their gaps. A gap is how much dearer a tour is than the best known one,
    in percent.
    """
    from compare.cli.experiment_run import run_request

    files = [Path(name) for name in names or [] if name.lower().endswith(".toml")]
    chosen = {
        "instances": [name for name in names or [] if Path(name) not in files],
        "methods": _methods(methods, programs),
        "parameters": options.shared_grid(parameters, alpha),
    }
    values = _from_file([*files, experiment] if experiment else files) | given(flags)
    run_request(Request.of(**values | {key: value for key, value in chosen.items() if value}))


@with_flags(["seed", "max_cities", "jobs", "scheduler", "store", "format"])
def paper(
    runs: Annotated[
        int, Option(metavar="N", help="How often each GRASP is run on each instance.")
    ] = 30,
    iterations: Annotated[
        int, Option(metavar="N", help="The iterations of each run.")
    ] = PAPER_ITERATIONS,
    parameters: options.Parameters = None,
    **flags: Any,
) -> None:
    """Reproduce the GRASP experiment and tables of Menezes et al."""
    from compare.cli.experiment_run import run_request
    from compare.tables.paper_views import paper_tables

    max_cities = flags["max_cities"]
    public = {entry.name: entry for entry in catalogue("qcarslib") if entry.is_public}
    entries = [public[name] for name in paper_rows() if name in public]
    entries = [entry for entry in entries if max_cities is None or entry.cities <= max_cities]
    if not entries:
        raise InputError(f"no instance of the paper has at most {max_cities} cities")
    paths, failures = gather(entries)
    if failures:
        raise failures[0]
    request = Request.of(
        instances=list(map(str, paths)),
        methods=list(map(read_spec, VARIANTS)),
        parameters=options.shared_grid(parameters, None),
        runs=runs,
        iterations=iterations,
        **given(flags),
    )
    run_request(request, paper_tables)


def _from_file(files: list[Path]) -> dict[str, Any]:
    from compare.cli.experiment_file import read_experiment

    if len(files) > 1:
        raise InputError("give one experiment file at a time")
    return read_experiment(files[0]) if files else {}


def _methods(
    methods: list[str] | None, programs: list[str] | None
) -> list[tuple[MethodFactory, Grid]]:
    chosen = [read_spec(spec) for text in methods or [] for spec in split_methods(text)]
    if methods and not chosen:
        raise InputError("--methods names no method")
    return chosen + [(options.read_program(words), {}) for words in programs or []]
