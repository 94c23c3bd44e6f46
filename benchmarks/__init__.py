"""Each module is a benchmark, run as `python -m benchmarks.NAME`. docs/benchmarks.md has results."""
