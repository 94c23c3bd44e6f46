"""Pictures and the HTML report. Importing this loads matplotlib."""

from compare.report import backend  # noqa: F401 (it must be the first to import matplotlib)
from compare.report.figure_files import save_figures
from compare.report.frontier_plot import plot_frontier
from compare.report.page import write_report
from compare.report.saving import save_figure
from compare.report.tour_plot import plot_tour
from compare.report.tuning_page import write_tuning_report

__all__ = [
    "plot_frontier",
    "plot_tour",
    "save_figure",
    "save_figures",
    "write_report",
    "write_tuning_report",
]
