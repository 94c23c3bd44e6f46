"""Notices for coordinates that are read by the format's rule, but probably not as meant."""

import logging

import numpy as np

from qcars.formats.distances import Metric
from qcars.numeric import Floats

_log = logging.getLogger("qcars")
# The sample on which rounding is judged: the legs from these cities to their nearest neighbours.
_SAMPLED_CITIES = 200
_NEIGHBOURS = 3
# Rounding destroys the distances if it changes the sampled legs by more than this share.
_MAX_ROUNDING_ERROR = 0.1
# GEO coordinates look decimal if over this share has 60 "minutes" or more; of decimals, 40 % do.
_MAX_SHARE_PAST_AN_HOUR = 0.1


def rounding_error(metric: Metric, points: Floats, surcharge: float = 0) -> float:
    """How much rounding changes short legs, as a share of their length and `surcharge` each."""
    error = length = 0.0
    for point in points[:: len(points) // _SAMPLED_CITIES + 1]:
        distances = metric.from_point(point, points)[(points != point).any(axis=1)]
        nearest = np.sort(distances)[:_NEIGHBOURS]
        error += np.abs(metric.rounding(nearest) - nearest).sum()
        length += (nearest + surcharge).sum()
    return error / length if length else 0.0


def announce_rounding(source: str, kind: str, error: float, advice: str) -> None:
    if error > _MAX_ROUNDING_ERROR:
        _log.warning(
            "%s: %s rounds distances to whole numbers, which changes those between near cities by "
            "%.0f %%. Results are for the rounded ones. %s.",
            source,
            kind,
            100 * error,
            advice,
        )


def announce_decimal_degrees(source: str, points: Floats) -> None:
    minutes = (np.abs(points) % 1 * 100).round(6)
    is_past_an_hour = minutes >= 60
    has_more_digits = minutes % 1 != 0
    if is_past_an_hour.mean() > _MAX_SHARE_PAST_AN_HOUR or has_more_digits.mean() > 0.5:
        _log.warning(
            "%s: GEO reads 47.30 as 47 degrees and 30 minutes, but these coordinates look like "
            "decimal degrees. If they are, write EDGE_WEIGHT_TYPE : GEOM, which gives metres.",
            source,
        )
