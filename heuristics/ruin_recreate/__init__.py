"""Ruin and recreate with annealing, in a race between orders of cars."""
