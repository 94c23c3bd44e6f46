"""The field's one-car files, which must lie in folders of QCARS_INSTANCES, and their values.

`tsplib` has TSPLIB's proved optima (Reinelt). `quota-tsp` has the costs of the tours that the
GitHub repository pengfeihe-angers/tsps-with-profits publishes, which are no proofs.
"""

import csv
from collections.abc import Iterator
from pathlib import Path

from qcars import Instance
from qcars.library import load


def outside_instances(kind: str, least: int, most: int) -> Iterator[tuple[Instance, int]]:
    """Those of so many cities, each with its published value."""
    with Path(__file__).with_name("data").joinpath(f"{kind}.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if least <= int(row["cities"]) <= most]
    for row in rows:
        yield load(row["file"]).with_name(row["file"]), int(row["published"])
