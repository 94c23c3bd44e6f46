"""The four GRASPs of Menezes et al.

Start with `run.py`. docs/architecture.md has a map, and docs/grasp.md our readings of the paper.
"""
