"""The `tight` model as arrays, of which a case holds only the columns that can still matter."""
