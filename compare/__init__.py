"""Experiments: methods × instances × seeds, their store, and what they show."""

from compare.analysis.comparison import Comparison
from compare.analysis.scores import Score, Summary
from compare.experiment import Experiment
from compare.running.runner import run_experiment
from compare.store.loading import load_comparison, load_dataframe, merge_stores

__all__ = [
    "Comparison",
    "Experiment",
    "Score",
    "Summary",
    "load_comparison",
    "load_dataframe",
    "merge_stores",
    "run_experiment",
]
