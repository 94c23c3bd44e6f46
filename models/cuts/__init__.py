"""Families of cuts. Each is a function from an LP's point to rows that it violates.

A tour is a cycle in the network of `models.network`, and δ(S) stands for its drives and turns
with one end in the set of nodes S. A cut's reason must be one that the verifier knows.
"""

from collections.abc import Callable

from models.cuts.blossoms import blossom_cuts, layered_blossom_cuts
from models.cuts.connectivity import idle_cuts, layered_cuts, subtour_cuts
from models.cuts.covers import cover_cuts
from models.cuts.paths import path_cuts
from models.network.point import Point
from models.network.rows import Row

Family = Callable[[Point], list[Row]]

FAMILIES: tuple[Family, ...] = (
    idle_cuts,
    subtour_cuts,
    path_cuts,
    layered_cuts,
    cover_cuts,
    blossom_cuts,
    layered_blossom_cuts,
)
