"""How the runs were made, in the sentences that a table's caption needs."""

from collections.abc import Sequence
from typing import Any

from compare.analysis.comparison import Comparison
from compare.tables import numbers

_RULES = {
    "seconds": "{} s",
    "iterations": "{} iterations",
    "stagnation": "{} iterations without a better tour",
    "target": "a cost of {}",
}


def protocol(comparison: Comparison, methods: Sequence[str]) -> str:
    """The number of runs, the stopping rules and the hardware."""
    alike: dict[str, list[str]] = {}
    for method in methods:
        alike.setdefault(_runs_and_rules(comparison, method), []).append(method)
    sentences = [
        f"{'Each method' if len(names) == len(methods) > 1 else numbers.listed(names)}: {text}."
        for text, names in alike.items()
    ]
    machines = dict.fromkeys(_machine(e["hardware"]) for e in comparison.environments)
    if machines:
        sentences.append(f"One thread a run, on {numbers.listed(list(machines))}.")
    return " ".join(sentences)


def _runs_and_rules(comparison: Comparison, method: str) -> str:
    counts = [comparison.scores[name, method].runs for name in comparison.instances]
    counts = [count for count in counts if count] or [0]
    runs = [run for name in comparison.instances for run in comparison.results[name, method]]
    stops = [run.settings.get("stop", {}) for run in runs]
    rules = [
        text.format(_span(values))
        for rule, text in _RULES.items()
        if (values := [stop[rule] for stop in stops if rule in stop])
    ]
    noun = "run" if max(counts) == 1 else "runs"
    made = f"{_span(counts)} {noun} on each instance"
    return f"{made}, of at most {' or '.join(rules)}" if rules else made


def _span(values: Sequence[float]) -> str:
    low, high = (f"{value:,.12g}" for value in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def _machine(hardware: dict[str, Any]) -> str:
    return f"{hardware['processor']} ({hardware['cores']} cores, {hardware['memory_gib']} GiB)"
