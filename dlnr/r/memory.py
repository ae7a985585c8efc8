"""Refusing a pattern for which spatstat's matrices would not fit in memory."""

import os

from dlnr.errors import InputError
from dlnr.geometry.pattern import PointPattern

_VARIABLE = "DLNR_R_MEMORY_GB"
_DEFAULT_GB = 4.0


def check_fits_in_memory(x: PointPattern, n_vertices: int) -> None:
    """Refuse a pattern whose n × n and V × V matrices would pass the limit.

    `linearK` holds about eight of the first kind at a time, and a dense ``linnet`` six of the
    second.
    """
    needed = 8 * (8 * len(x) ** 2 + 6 * n_vertices**2) / 1e9
    try:
        limit = float(os.environ.get(_VARIABLE, _DEFAULT_GB))
    except ValueError:
        raise InputError(f"{_VARIABLE} must be a number of gigabytes.") from None
    if needed > limit:
        raise InputError(
            f"spatstat would need about {needed:,.1f} GB of memory for its matrices of {len(x):,} "
            f"points and {n_vertices:,} vertices; the limit is {limit:g} GB. Use the built-in "
            f"engine, such as dlnr.k_function, whose memory is linear, or raise {_VARIABLE}."
        )
