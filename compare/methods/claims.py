"""What anyone's solver says it found is checked, never believed."""

from qcars import Monitor, SolverError, check
from qcars.formats.solution_file import Claim

# The time limit of a user's solver unless one is given, so that a hang is noticed.
DEFAULT_SECONDS = 10.0


def accept(claim: Claim, monitor: Monitor) -> None:
    if claim.cost is not None:
        cost = check(monitor.instance, claim.solution).cost
        if cost is not None and not claim.agrees_with(cost):
            raise SolverError(f"false cost: it claims {claim.cost:.12g}, but the tour costs {cost}")
    monitor.offer(claim.solution)
