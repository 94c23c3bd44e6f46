"""A whole store as a comparison or a DataFrame, and several stores as one."""

import os
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from compare.analysis.comparison import Comparison
from compare.experiment import Cell, digest, unused_name
from compare.methods.parameters import shown
from compare.store.store import Store, standing
from qcars import Instance, Result
from qcars.library.best_known import with_best_known

StorePath = str | os.PathLike[str]


def load_comparison(path: StorePath) -> Comparison:
    """Everything in a store. Methods or instances that share a name but differ are kept apart."""
    with Store(Path(path)) as store:
        cells, by_key = _merged(store.cells()), dict[str, list[Result]]()
        for (key, _), result in store.runs().items():
            by_key.setdefault(key, []).append(result)
        labels = _method_labels(cells)
        instances: dict[str, Instance] = {}
        names: dict[tuple[str, float], str] = {}
        for cell in cells:
            if (cell.instance_hash, cell.quota) not in names:
                rival = instances.get(cell.instance)
                differs = rival is not None and rival.quota != cell.quota
                name = f"{cell.instance} (quota {cell.quota:g})" if differs else cell.instance
                name = names[cell.instance_hash, cell.quota] = unused_name(name, instances)
                instances[name] = (
                    store.instance(cell.instance_hash).with_quota(cell.quota).with_name(name)
                )
        cells = [
            replace(c, instance=names[c.instance_hash, c.quota], method=labels[_identity(c)])
            for c in cells
        ]
        runs = {
            (c.instance, c.method): sorted(by_key.get(c.key, []), key=lambda r: r.seed)
            for c in cells
        }
        environments = [found for found in store.environments().values() if found]
        return Comparison.of(instances, cells, runs, store.sessions(), environments)


def load_dataframe(path: StorePath, *, all_attempts: bool = False) -> Any:
    """One row a run, with the keys of the result record, `versions` and `hardware`.

    A failed run that has since succeeded is left out, unless `all_attempts` is set.
    """
    import pandas as pd

    with Store(Path(path)) as store:
        attempts, environments = store.attempts(), store.environments()
    chosen = attempts if all_attempts else standing(attempts).values()
    return pd.DataFrame(
        [with_best_known(a.result).to_dict() | environments[a.environment] for a in chosen]
    )


def merge_stores(target: StorePath, *sources: StorePath) -> int:
    """Add the sources' runs to `target`, which is made if need be. Returns how many were new."""
    with ExitStack() as stack:
        opened = [stack.enter_context(Store(Path(source))) for source in sources]
        store = stack.enter_context(Store(Path(target), create=True))
        return sum(store.absorb(source) for source in opened)


def _merged(cells: list[Cell]) -> list[Cell]:
    """One cell for each key, which wants the most runs asked of each master seed."""
    wanted: dict[str, dict[Any, int]] = {}
    first: dict[str, Cell] = {}
    for cell in cells:
        first.setdefault(cell.key, cell)
        counts = wanted.setdefault(cell.key, {})
        seed = None if cell.is_exact else cell.variant["master_seed"]
        counts[seed] = max(counts.get(seed, 0), cell.wanted)
    return [replace(cell, wanted=sum(wanted[key].values())) for key, cell in first.items()]


def _settings(cell: Cell) -> dict[str, Any]:
    return {key: value for key, value in cell.variant.items() if key != "master_seed"}


def _identity(cell: Cell) -> tuple[str, str]:
    return cell.method, digest(_settings(cell))


def _method_labels(cells: list[Cell]) -> dict[tuple[str, str], str]:
    variants = {_identity(cell): _settings(cell) for cell in cells}
    labels: dict[tuple[str, str], str] = {}
    for (name, key), own in variants.items():
        rivals = [settings for (other, _), settings in variants.items() if other == name]
        differing = [k for k in own if any(rival.get(k) != own[k] for rival in rivals)]
        listed = ",".join(f"{k}={shown(own[k])}" for k in differing)
        labels[name, key] = unused_name(f"{name}[{listed}]" if listed else name, labels.values())
    return labels
