"""Branch, cut and price on one case of the `tight` model."""
