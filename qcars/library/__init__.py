"""Named instances, their download, and the best values known for them."""

from qcars.library.best_known import BestKnown, best_known
from qcars.library.catalogue import SETS, Entry, catalogue
from qcars.library.lookup import load

__all__ = ["SETS", "BestKnown", "Entry", "best_known", "catalogue", "load"]
