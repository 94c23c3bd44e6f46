"""Gives a complete Pyomo model to a MIP solver."""
