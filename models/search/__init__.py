"""Branch, cut and price on the `tight` model."""
