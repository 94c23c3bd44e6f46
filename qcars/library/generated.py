"""The sets that are kept as the generator's arguments, and made on demand."""

from typing import Any

from qcars.generator import CHOICES, generate
from qcars.instance import Instance
from qcars.library.catalogue import recipes


def generated_instance(name: str, seed: int | None = None) -> Instance:
    """With another `seed`, a fresh instance of the same shape."""
    return from_recipe(recipes()[name], seed)


def from_recipe(row: dict[str, str], seed: int | None = None) -> Instance:
    choices: dict[str, Any] = {key: row[key] for key in CHOICES if row.get(key)}
    return generate(
        int(row["cities"]),
        int(row["cars"]),
        seed=int(row["seed"]) if seed is None else seed,
        name=row["name"],
        quota=float(row["quota"]),
        closed=float(row.get("closed", 0)),
        **choices,
    )
