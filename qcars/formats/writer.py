"""Writes an instance so that reading it back gives the same numbers."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from qcars.files import replacing
from qcars.formats.document import BONUSES, COORDINATES, COSTS, DISPLAY, FEES
from qcars.formats.text import printable
from qcars.instance import Instance
from qcars.numeric import Floats, plain


def write_instance(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Save an instance. The quota is not part of the format."""
    with replacing(Path(path)) as draft, draft.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in _lines(instance))


def format_instance(instance: Instance) -> str:
    return "".join(f"{line}\n" for line in _lines(instance))


def _lines(instance: Instance) -> Iterator[str]:
    rates, bonus = instance.rates, instance.bonus
    yield f"NAME : {printable(instance.name)}"
    yield "TYPE : CaRS"
    yield from (f"COMMENT : {printable(comment)}" for comment in instance.comments)
    yield f"DIMENSION : {instance.n_cities}"
    yield f"CARS_NUMBER : {instance.n_cars}"
    yield f"EDGE_WEIGHT_TYPE : {'EUC_2D' if rates else 'EXPLICIT'}"
    yield f"EDGE_WEIGHT_FORMAT : {'VECTOR' if rates else 'FULL_MATRIX'}"
    if instance.coordinates is not None:
        yield COORDINATES if rates else DISPLAY
        extra = [bonus] if rates and bonus is not None else []
        rows = np.column_stack([np.arange(instance.n_cities), instance.coordinates, *extra])
        yield from map(_row, rows)
    for section, blocks in zip((COSTS, FEES), rates or (instance.cost, instance.fee), strict=True):
        yield section
        for car, block in enumerate(blocks):
            yield str(car)
            yield from map(_row, np.atleast_2d(block))
    if bonus is not None and not rates:
        yield BONUSES
        yield _row(bonus)
    yield "EOF"


def _row(values: Floats) -> str:
    whole = values.astype(np.int64)
    numbers = whole.tolist() if (whole == values).all() else map(plain, values.tolist())
    return " " + " ".join(map(str, numbers))
