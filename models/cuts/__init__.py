"""Families of cuts. Each is a function from the layout and an LP point to violated rows."""

from collections.abc import Callable

from models.cuts.blossoms import blossom_cuts
from models.cuts.connectivity import car_cuts, layered_cuts, subtour_cuts
from models.cuts.covers import cover_cuts
from models.search.layout import Layout
from models.search.subproblem import Row
from qcars.numeric import Floats

Family = Callable[[Layout, Floats], list[Row]]

FAMILIES: tuple[Family, ...] = (subtour_cuts, layered_cuts, car_cuts, blossom_cuts, cover_cuts)
