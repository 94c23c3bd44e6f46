"""The size limit of a proof, which the search and the verifier share."""

import numpy as np

from qcars.errors import InputError
from qcars.instance import Instance

# The search needs about 110 bytes for each column, and the verifier up to 380.
MAX_COLUMNS = 12_000_000


def proof_columns(instance: Instance) -> int:
    """The open roads of each car, both ways as one if costs are symmetric, and the open returns."""
    diagonals = instance.n_cars * instance.n_cities
    roads, returns = (
        int(np.count_nonzero(prices < np.inf)) - diagonals
        for prices in (instance.cost, instance.fee)
    )
    return (roads // 2 if instance.is_symmetric else roads) + returns * (instance.n_cars > 1)


def fits_a_proof(instance: Instance) -> bool:
    return proof_columns(instance) <= MAX_COLUMNS


def require_fits_a_proof(instance: Instance, purpose: str) -> None:
    if not fits_a_proof(instance):
        raise InputError(
            f"{instance.name} is too large {purpose}: its cars have {proof_columns(instance):,} "
            f"open roads and returns, past the limit of {MAX_COLUMNS:,}"
        )
