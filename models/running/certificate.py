"""Writes a certificate from a ledger's steps. docs/certificates.md has the format."""

import gzip
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

from models.groundwork.precision import Precision
from models.network.layout import Layout
from models.network.long_rows import twins
from models.search.steps import as_line
from qcars import Monitor
from qcars.certificate.reading import FORMAT, FORMAT_VERSION
from qcars.system.files import replacing

_LEAF = as_line({"leaf": True}).encode()


def write_certificate(
    path: Path,
    layout: Layout,
    precision: Precision,
    monitor: Monitor,
    bound: Fraction | None,
    steps: Iterable[tuple[str, bytes]],
) -> None:
    """`bound` is the least of the open cases' bounds, or None if none is open."""
    instance, tour, cost = layout.instance, monitor.best, monitor.exact_cost
    step = precision.unit(cost)
    beyond = precision.cutoff(cost) // step + 1
    claimed = max(0, beyond if bound is None else min(beyond, math.ceil(bound / step)))
    header: dict[str, Any] = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "instance": instance.name,
        "cities": layout.cities,
        "cars": layout.cars,
        "quota": instance.quota,
        "step": str(step),
        "bound": "infeasible" if cost is None and claimed == beyond else str(claimed * step),
        "tour": tour and {"tour": tour.tour, "cars": tour.cars},
        "directed": layout.is_directed,
        "charges": layout.charges and [part.astype(int).tolist() for part in layout.charges],
        "twins": twins(instance),
    }
    with (
        replacing(path) as temporary,
        temporary.open("wb") as raw,
        gzip.GzipFile("", "wb", 3, raw, 0) as file,
    ):
        file.write(as_line(header).encode() + b"\n")
        for line in _depth_first(steps):
            file.write(line + b"\n")


def _depth_first(steps: Iterable[tuple[str, bytes]]) -> Iterator[bytes]:
    """Ends every case that was not split with a leaf, also one that has no step of its own."""
    waiting = [""]
    for path, line in steps:
        while waiting[-1] != path:
            waiting.pop()
            yield _LEAF
        yield line
        if line.startswith(b'{"split"'):
            waiting[-1:] = f"{path}1", f"{path}0"
    yield from (_LEAF for _ in waiting)
