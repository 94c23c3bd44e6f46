"""Run each as `python -m benchmarks.NAME`. The results are in docs/benchmarks.md."""
