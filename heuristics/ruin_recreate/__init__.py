"""Ruin and recreate under simulated annealing, with successive halving over its starting tours.

Start with `successive_halving.py`. docs/architecture.md has a map.
"""
