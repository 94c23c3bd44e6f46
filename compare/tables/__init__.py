"""Comparisons and tours as text."""
