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
        for (key, _), result in sorted(store.runs().items()):
            by_key.setdefault(key, []).append(result)
        labels, instances = _method_labels(cells), _instances(store, cells)
        sessions, environments = store.sessions(), list(filter(None, store.environments().values()))
    cells = [
        replace(c, instance=instances[c.instance_hash, c.quota].name, method=labels[_identity(c)])
        for c in cells
    ]
    runs = {(cell.instance, cell.method): by_key.get(cell.key, []) for cell in cells}
    by_name = {instance.name: instance for instance in instances.values()}
    return Comparison.of(by_name, cells, runs, sessions, environments)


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
    """One cell for each key and method, which wants the most runs asked of each master seed."""
    alike: dict[tuple[str, ...], list[Cell]] = {}
    for cell in cells:
        alike.setdefault((cell.key, *_identity(cell)), []).append(cell)
    merged = []
    for group in alike.values():
        wanted: dict[int | None, int] = {}
        for cell in group:
            seed = None if cell.is_exact else cell.variant["master_seed"]
            wanted[seed] = max(wanted.get(seed, 0), cell.wanted)
        merged.append(replace(group[0], wanted=sum(wanted.values())))
    return merged


def _instances(store: Store, cells: list[Cell]) -> dict[tuple[str, float], Instance]:
    """By content and quota, each under a name of its own."""
    instances, quota_of_name = {}, dict[str, float]()
    for cell in cells:
        if (cell.instance_hash, cell.quota) not in instances:
            differs = quota_of_name.get(cell.instance, cell.quota) != cell.quota
            name = unused_name(cell.instance + f" (quota {cell.quota:g})" * differs, quota_of_name)
            quota_of_name[name] = cell.quota
            instance = store.instance(cell.instance_hash).with_quota(cell.quota)
            instances[cell.instance_hash, cell.quota] = instance.with_name(name)
    return instances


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
