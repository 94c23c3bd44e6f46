"""The command `verify`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import qcars
from compare.cli import options
from compare.cli.console import FAILED, show
from compare.tables import numbers, terminal
from qcars.numeric import exact, in_full, plain, rounded_down


def verify(
    name: options.InstanceName,
    certificate: Annotated[
        Path, typer.Argument(metavar="FILE", help="A file that `exact --certificate` wrote.")
    ],
    quota: options.Quota = None,
    must: options.Must = None,
    as_json: options.AsJson = False,
) -> None:
    """Check a certificate without any solver, and say what it proves.

    The exit code is 1 if a step fails, and 2 if the file is no certificate or is past a limit.
    """
    instance = options.load_instance(name, quota, must=must)
    found = qcars.verify(instance, certificate)
    if as_json:
        show(json.dumps(_record(instance, found)))
    elif found.valid:
        show("\n".join(terminal.wrapped(f"Proved: {_claim(instance, found)}")))
        show(f"The proof has {numbers.counted(found.leaves, 'leaf node')}.")
    else:
        show("\n".join(terminal.wrapped(f"Nothing is proved. {certificate}, {found.flaw}")))
    if not found.valid:
        raise typer.Exit(FAILED)


def _claim(instance: qcars.Instance, found: qcars.Verification) -> str:
    """Every number has all of its digits: rounded, the claim could be false."""
    subject = f"{instance.name} at {numbers.quota(instance.quota)}"
    if instance.required_bonus != exact(instance.quota) * instance.total_bonus:
        subject += f" (a bonus of {in_full(instance.required_bonus)})"
    subject += numbers.visiting(instance)
    if found.infeasible:
        return f"{subject} is infeasible: it has no tour."
    cost = numbers.cost(found.cost)
    bound = numbers.cost(found.bound)
    if found.optimal:
        return f"{cost} is optimal for {subject}."
    tour = "The certificate has no tour" if found.cost is None else f"Its tour costs {cost}"
    return f"no tour of {subject} costs less than {bound}. {tour}."


def _record(instance: qcars.Instance, found: qcars.Verification) -> dict[str, Any]:
    cost = found.cost
    bound = found.bound
    proved = "optimal" if found.optimal else "infeasible" if found.infeasible else "bound"
    return {
        "instance": instance.name,
        "quota": instance.quota,
        "valid": found.valid,
        "proves": proved if found.valid else None,
        "cost": None if cost is None else plain(cost),
        "bound": None if bound is None else plain(rounded_down(bound)),
        "leaves": found.leaves,
        "flaw": found.flaw,
        "exact_cost": None if cost is None else in_full(cost),
        "exact_bound": None if bound is None else in_full(bound),
    }
