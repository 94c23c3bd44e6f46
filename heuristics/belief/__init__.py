"""Reinforced belief propagation: a search that weighs all cheap roads at once.

It comes from the cavity method for the TSP with random links (Krauth and Mézard). Where costs are
unrelated, the graph of cheap roads has few short cycles, and its beliefs are nearly exact.
"""
