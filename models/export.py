"""A complete model for other solvers: as a Pyomo object, or as an LP or MPS file."""

import os
from pathlib import Path
from typing import Any

from models.exact import Exact
from qcars import InputError, Instance
from qcars.files import replacing, require_writable


def build_model(instance: Instance, formulation: str = "tight") -> Any:
    """A Pyomo model that needs no cuts. `drive[c, i, j]` is 1 where car c drives from i to j."""
    Exact(formulation).require_fits(instance)
    import pyomo.environ  # noqa: F401 (registers the writers and solvers)

    from models.formulations import complete_model
    from models.formulations.common import quota_row

    model = complete_model(instance, formulation, lambda: None)
    # Nobody checks another solver's tour, so here the quota is not rounded to be safe.
    model.del_component("quota")
    model.quota = quota_row(instance, model.skip, largest_total=10**14)
    for skip in model.skip.values():
        # Some readers reset the bounds of a binary.
        if skip.ub == 0:
            skip.fix(0)
    return model


def export_model(
    instance: Instance, path: str | os.PathLike[str], formulation: str = "tight"
) -> None:
    """Write `build_model` in the format that the extension names, `.lp` or `.mps`."""
    target = Path(path)
    kind = target.suffix.lower().removeprefix(".")
    if kind not in ("lp", "mps"):
        raise InputError(f"cannot export to {target}: the name must end in .lp or .mps")
    require_writable(target)
    model = build_model(instance, formulation)
    # GLPK cannot read the section that says "minimise", which is the default anyway.
    options = {"symbolic_solver_labels": True} | (
        {"skip_objective_sense": True} if kind == "mps" else {}
    )
    with replacing(target) as draft:
        model.write(str(draft), format=kind, io_options=options)
