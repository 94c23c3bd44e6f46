"""Builds an instance from a user's own tables of cities, cars and road distances."""
