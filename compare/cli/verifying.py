"""The command `verify`."""

import json
from fractions import Fraction
from pathlib import Path
from typing import Annotated

import typer

import qcars
from compare.cli import options
from compare.cli.console import FAILED, show
from compare.tables import numbers, terminal
from qcars.numeric import plain, rounded_down


def verify(
    name: options.InstanceName,
    certificate: Annotated[Path, typer.Argument(metavar="FILE", help="From exact --certificate.")],
    quota: options.Quota = None,
    as_json: options.AsJson = False,
) -> None:
    """Check a certificate without any solver, and say what it proves.

    The exit code is 1 if a step fails, and 2 if the file is no certificate.
    """
    instance = options.load_instance(name, quota)
    found = qcars.verify(instance, certificate)
    cost = None if found.cost is None else plain(found.cost)
    bound = cost if found.optimal else _shown(found.bound)
    if as_json:
        status = "optimal" if found.optimal else "infeasible" if found.infeasible else "bound"
        record = {"instance": instance.name, "quota": instance.quota, "valid": found.valid}
        record |= {"proves": status if found.valid else None, "cost": cost, "bound": bound}
        show(json.dumps(record | {"leaves": found.leaves, "flaw": found.flaw}))
    elif found.valid:
        subject = f"{instance.name} at quota {instance.quota:g}"
        if found.infeasible:
            claim = f"{subject} is infeasible: it has no tour."
        elif found.optimal:
            claim = f"{cost} is optimal for {subject}."
        else:
            tour = "The certificate has no tour" if cost is None else f"Its tour costs {cost}"
            claim = f"no tour of {subject} costs less than {bound}. {tour}."
        show("\n".join(terminal.wrapped(f"Proved: {claim}")))
        show(f"The proof has {numbers.counted(found.leaves, 'leaf node')}.")
    else:
        show("\n".join(terminal.wrapped(f"Nothing is proved. {certificate}, {found.flaw}")))
    if not found.valid:
        raise typer.Exit(FAILED)


def _shown(bound: Fraction | None) -> float | None:
    return None if bound is None else plain(rounded_down(bound))
