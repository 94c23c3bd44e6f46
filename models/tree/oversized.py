"""What `exact` does past the size limit of its tree: a tour, and the one-car relaxation's bound."""

import logging

from models.common.initial_bounds import set_initial_bounds
from models.common.primal_heuristic import PrimalHeuristic
from models.search.first_order.sparse_one_car import SparseOneCarRelaxation
from qcars import Method, Monitor


def bound_only(heuristic: Method | None, monitor: Monitor) -> None:
    """Once the relaxation is solved, the heuristic runs until a time limit or its stagnation."""
    logging.getLogger("qcars").warning(
        "%s is too large for exact to finish a proof. It gives a tour, and the bound of one car at "
        "the lowest prices.",
        monitor.instance.name,
    )
    precision = set_initial_bounds(monitor)
    primal = PrimalHeuristic(heuristic, monitor, monitor.seed)
    primal.warm_start()
    if not monitor.stopped_by():
        relaxation = SparseOneCarRelaxation(precision, monitor)
        for bound in relaxation.bounds():
            monitor.prove(precision.rounded_up(bound, monitor.exact_cost))
            relaxation.improve_tour(primal)
    if monitor.stop.seconds:
        primal.run_until_stagnant()
