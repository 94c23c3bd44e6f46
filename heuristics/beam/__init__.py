"""Beam search for a path between two cities, which chooses cities, cars and hand-overs at once.

Where costs are unrelated, a good tour is a chain of rare cheap roads, and no single insertion or
change of car is cheap. A beam follows such chains. `ruin-recreate` uses it to rebuild windows.
"""
