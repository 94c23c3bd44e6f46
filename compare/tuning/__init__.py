"""Tuning a method's parameters: Optuna proposes settings, and a race drops the poor ones early."""
