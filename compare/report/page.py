"""The report: one HTML file that needs nothing else."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from compare.analysis.comparison import Comparison
from compare.analysis.groups import KEYS, groups
from compare.analysis.statistics import statistics_of
from compare.report import page_tables
from compare.report.charts import charts
from compare.report.saving import save_figure
from compare.report.style import line_styles
from compare.report.templating import render_page
from compare.report.tour_plot import plot_tour
from compare.report.verdict import headline
from compare.tables import numbers, statistics_views, views
from compare.tables.protocol import protocol
from compare.tables.tour_view import itinerary_table
from qcars import __version__
from qcars.system.files import make_folder, write_text

_MOST_SEEDS = 30


def write_report(comparison: Comparison, path: str | os.PathLike[str]) -> None:
    """Write the HTML report, as one file that opens offline. Nothing is solved again.

    Args:
        comparison: From `run_experiment` or `load_comparison`.
        path: The file to write.
    """
    statistics = statistics_of(comparison)
    page = render_page(
        "report.html",
        comparison=comparison,
        headline=headline(comparison, statistics),
        summary=views.summary(comparison),
        splits=[
            views.split(comparison, key) for key in KEYS if len(list(groups(comparison, [key]))) > 1
        ],
        failures=views.failures(comparison),
        gaps=page_tables.gaps(comparison),
        charts=charts(comparison),
        untested=statistics.untested,
        ranks=statistics_views.ranks(statistics),
        pairs=statistics_views.pairs(statistics),
        protocol=protocol(comparison, comparison.methods),
        instances=_instances(comparison),
        line_styles=line_styles(comparison.methods),
        version=__version__,
    )
    write_text(Path(path), page)


def save_figures(comparison: Comparison, folder: str | os.PathLike[str], kind: str = "pdf") -> int:
    """Save every figure of the report as a file of its own.

    Args:
        comparison: From `run_experiment` or `load_comparison`.
        folder: Where to, made if need be.
        kind: "pdf", "svg" or "png".

    Returns:
        How many files were written.
    """
    make_folder(Path(folder))
    count = 0
    for chart in charts(comparison):
        save_figure(chart.figure, Path(folder, f"{chart.key}.{kind}"))
        count += 1
    for number, name in enumerate(comparison.instances, 1):
        if figure := _best_tour(comparison, name):
            harmless = re.sub(r"[^A-Za-z0-9]+", "-", name)[:60].strip("-")
            save_figure(figure, Path(folder, f"tour-{number}-{harmless}.{kind}"))
            count += 1
    return count


def _instances(comparison: Comparison) -> Iterator[dict[str, Any]]:
    for name, instance in comparison.instances.items():
        reference = comparison.references[name]
        tour = reference.best.solution if reference.best else None
        heuristics = (m for m in comparison.methods if m not in comparison.exact_methods)
        seeds = list(
            dict.fromkeys(run.seed for m in heuristics for run in comparison.results[name, m])
        )
        about = [
            f"{numbers.size_of(instance)}, {numbers.quota(instance.quota)}",
            views.described(reference),
        ]
        if reference.known and reference.known.verified:
            about.append("a certificate of that proof was verified")
        yield {
            "name": name,
            "about": "; ".join(about),
            "comments": instance.comments,
            "best": reference.best,
            "itinerary": instance.has_names and tour and itinerary_table(instance, tour),
            "figure": _best_tour(comparison, name),
            "table": page_tables.of_instance(comparison, name),
            "seeds": ", ".join(map(str, seeds[:_MOST_SEEDS]))
            + (", …" if seeds[_MOST_SEEDS:] else ""),
        }


def _best_tour(comparison: Comparison, name: str) -> Figure | None:
    best = comparison.references[name].best
    return plot_tour(comparison.instances[name], best.solution) if best and best.solution else None
