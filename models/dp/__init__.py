"""Held and Karp's dynamic program, extended to cars: a proof that needs no solver."""
