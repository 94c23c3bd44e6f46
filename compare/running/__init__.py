"""Runs an experiment's tasks in worker processes, here or on a cluster."""
