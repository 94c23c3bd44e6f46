"""Which columns the LP works with."""

import numpy as np

from models.network.layout import Columns, Layout
from models.search.case import Case
from qcars.numeric import Bools, Floats

# In the duals' unit, of which a tour costs about 2 ** 42.
_NEGLIGIBLE = 64
_ENTERING_PER_CITY, _WORKING_PER_CITY = 6, 8


def entering(layout: Layout, case: Case, columns: Columns, reduced: Floats) -> Bools:
    """The most promising columns that the LP has not seen, spread over the nodes."""
    wanted = np.flatnonzero((reduced < -_NEGLIGIBLE) & case.alive & ~case.working)
    most = _ENTERING_PER_CITY * layout.cities
    if len(wanted) > most:
        value, kind = reduced[wanted], columns.kind[wanted].astype(np.int64)
        is_best = np.zeros(len(wanted), dtype=bool)
        for nodes in (columns.tail, columns.head):
            place, least = kind * layout.nodes + nodes[wanted], np.zeros(5 * layout.nodes)
            np.minimum.at(least, place, value)
            # Of equal ones only one is taken, or a whole row of ties would come in.
            ties, chosen = np.flatnonzero(value == least[place]), np.full(len(least), -1)
            ties = ties[np.argsort(wanted[ties] * 2654435761 % 2**32)]
            chosen[place[ties]] = ties
            is_best[chosen[chosen >= 0]] = True
        wanted = wanted[is_best]
        wanted = wanted[np.argsort(reduced[wanted], kind="stable")[:most]]
    flags = np.zeros(len(reduced), dtype=bool)
    flags[wanted] = True
    return flags


def worth_working(layout: Layout, case: Case, reduced: Floats) -> Bools:
    """The basis, and the working columns that are closest to entering it."""
    most = _WORKING_PER_CITY * layout.cities + 3 * int(case.basic.sum()) // 2
    if case.alive.sum() <= most:
        return case.alive
    values = reduced[case.working & case.alive]
    if len(values) <= most:
        return case.working
    return (
        case.basic
        | case.raised
        | case.working & (reduced <= max(np.partition(values, most)[most], _NEGLIGIBLE))
    )
