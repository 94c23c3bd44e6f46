"""Drives the search: the open cases, the processes that share them, and what is saved."""
