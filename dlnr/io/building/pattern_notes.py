"""Notes and warnings about the placed points: snapping, ties and empty compartments."""

import numpy as np
import pandas as pd

from dlnr.arrays import Floats
from dlnr.geometry.pattern import PointPattern
from dlnr.io.context.headers import unit_ratio
from dlnr.io.context.options import ReadContext
from dlnr.phrases import amount, listing

# Snap distances, as shares of the network's extent, that exceed rounding and that suggest an error.
_MOVED, _SUSPICIOUS = 1e-4, 0.02
_SPINE, _SPINE_RADII = 4, 5  # How far a spine's head may be: in µm, and in radii of its dendrite.
_EMPTY_SHARE = 0.02  # The share of the length in compartments without points that is worth a note.
_LARGE_SHARE, _CHANCE = 0.1, 0.01  # It gets a warning if it is larger, and rarely empty by chance.
_MANY_TIES = 0.05  # The share of coincident points above which fits become biased.


def report_snapping(x: PointPattern, distance: Floats, context: ReadContext) -> None:
    """Say how far snapping moved the points, and warn if that is far."""
    assert x.network.vertices is not None
    extent, unit = np.ptp(x.network.vertices, axis=0).max(), x.network.unit
    median = float(np.median(distance))
    text = (
        f"Snapping moved the points by a median of {amount(median, unit)} and at most "
        f"{amount(distance.max(), unit)}."
    )
    if context.option("max_distance") is not None or distance.max() <= _MOVED * extent:
        context.notes.append(text)
    elif median > max(_SUSPICIOUS * extent, _reach_of_spines(x)):
        context.warn(
            "far snapping",
            f"{text} That is far, on a network {amount(extent, unit)} across. Check that the two "
            "have the same unit and axes; `point_scale=` and `crs=` convert the points.",
        )
    else:
        context.warn(
            "snapping", f"{text} `max_distance=` leaves out points beyond a given distance."
        )


def _reach_of_spines(x: PointPattern) -> float:
    """The largest plausible distance of a spine from a dendrite's centre line."""
    data, unit = x.network.edge_data, x.network.unit
    reach = _SPINE * (unit_ratio("µm", unit or ("µm" if "compartment" in data else None)) or 0)
    if "radius" in data and data["radius"].dtype.kind in "if":
        return max(reach, _SPINE_RADII * data["radius"].iloc[x.edge].fillna(0).median())
    return reach


def report_ties(x: PointPattern, context: ReadContext) -> None:
    """Count the coincident points, and warn if they are many."""
    ties = pd.DataFrame({"edge": x.edge, "offset": x.offset}).duplicated().sum()
    text = f"Points at exactly the place of an earlier one: {ties:,} of {len(x):,}."
    if ties > _MANY_TIES * len(x):
        context.warn(
            "ties",
            f"{text} Coincident points do not excite each other, and their pairs are not counted "
            "in K, so clustering at short range is underestimated. `jitter=` spreads them; give "
            "it the precision of the positions.",
        )
    elif ties:
        context.notes.append(text)


def report_empty_compartments(x: PointPattern, context: ReadContext) -> None:
    """Name the compartments without points, and warn if they are large."""
    if len(x) and "compartment" in (data := x.network.edge_data):
        bare = ~data["compartment"].isin(data["compartment"].iloc[x.edge]).to_numpy()
        if (share := x.network.lengths[bare].sum() / x.network.total_length) > _EMPTY_SHARE:
            text = (
                f"No point is on {listing(data['compartment'][bare].unique())}, which is "
                f"{share:.0%} of the length. If points cannot occur there, leave that part out "
                "with `compartments=`, since it would bias a fit."
            )
            if share > _LARGE_SHARE and (1 - share) ** len(x) < _CHANCE:
                context.warn("empty compartment", text)
            else:
                context.notes.append(text)
