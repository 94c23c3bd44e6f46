"""The solvers. Their quirks stay in this folder."""
