"""Finding lines that repeat others in reverse, as a two-way street does when listed twice."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.util import hash_array, hash_pandas_object

from dlnr.arrays import Floats, Ints
from dlnr.io.drafts.draft import Draft

Hashes = NDArray[np.uint64]

_SAME_LENGTH = 1e-4  # Stated lengths are rounded, and were added up from either end.


def polyline_hashes(corner: NDArray[np.integer], line: Ints) -> tuple[Hashes, Hashes]:
    """For each line, a hash of its corners' ids in order, and one in reverse order."""
    first = np.flatnonzero(np.diff(line, prepend=-1))
    size = np.diff(first, append=len(line))
    rank = np.arange(len(line)) - first.repeat(size)
    ids = hash_array(corner.astype(np.uint64))
    forward, backward = (
        np.add.reduceat(hash_array(ids + steps.astype(np.uint64)), first)
        for steps in (rank, size.repeat(size) - 1 - rank)
    )
    return forward, backward


def edge_hashes(draft: Draft) -> tuple[Hashes, Hashes]:
    """The `polyline_hashes` of a draft's edges, from their vertices and bends."""
    ends, edge = draft.edges.astype(np.uint64), np.arange(len(draft.edges))
    if draft.bends is None:
        return polyline_hashes(ends.ravel(), edge.repeat(2))
    places = pd.DataFrame(draft.bends.coordinates + 0.0)  # Adding zero makes -0.0 into 0.0.
    bends = hash_pandas_object(places, index=False).to_numpy()
    owner, _, order = draft.corner_order()
    return polyline_hashes(np.concatenate([ends[:, 0], bends, ends[:, 1]])[order], owner)


def reverse_duplicates(forward: Hashes, backward: Hashes, lengths: Floats) -> Ints:
    """For each line, the earlier line that it repeats in reverse at equal length, or -1."""
    reverse_of = np.full(len(lengths), -1)
    line = np.flatnonzero(pd.Index(forward).isin(backward) & (forward != backward) & (lengths > 0))
    polyline = np.minimum(forward, backward)
    line = line[np.lexsort((lengths[line], polyline[line]))]
    if not len(line):
        return reverse_of
    longer = np.diff(lengths[line]) > _SAME_LENGTH * lengths[line[1:]]
    group = np.cumsum(np.r_[0, longer | (np.diff(polyline[line]) != 0)])
    rows = pd.DataFrame({"line": line, "group": group, "way": forward[line] > backward[line]})
    # Each line pairs with one at most, so two parallel two-way streets stay two.
    rows["turn"] = rows.sort_values("line").groupby(["group", "way"]).cumcount()
    first = rows.groupby(["group", "turn"])["line"].transform("min").to_numpy()
    reverse_of[line] = np.where(first < line, first, -1)
    return reverse_of
