"""Imaris's statistics without a skeleton: unbranched filaments, with their spines' distances."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dlnr.errors import InputError
from dlnr.io.drafts.draft import Draft
from dlnr.io.formats.distances import unbranched_draft
from dlnr.io.formats.format import CompanionReader, TableSchema
from dlnr.io.formats.imaris import pivoted, variables
from dlnr.io.tables.table import SourceTable
from dlnr.phrases import count

_LENGTH, _DISTANCE = "Dendrite Length", "Spine Attachment Pt Distance"
_N_SPINES = "Dendrite No. Spines"


def _draft(table: SourceTable, _: CompanionReader) -> Draft:
    names = set(variables(table))
    has_spines = any(name.startswith("Spine ") for name in names)
    # A dendrite without spines counts, but only if the file says that it has none.
    is_bare = not has_spines and _N_SPINES in names
    if _LENGTH not in names or not (_DISTANCE in names or is_bare):
        raise InputError(
            f"{table.source} has Imaris's statistics, but no skeleton, and not both {_LENGTH!r} "
            f"and {_DISTANCE!r}. Export those too. Or export the filament as SWC, and give that "
            "file first and this one second."
        )
    dendrites = pivoted(table, _LENGTH)
    owner, lengths = pd.Series(_filament(dendrites)), dendrites.numbers(_LENGTH)
    segments = pd.DataFrame({"length": lengths, "forked": owner.duplicated(keep=False)})
    if (time := dendrites.spelled("time")) is not None and len(set(dendrites.text(time))) > 1:
        segments[time] = dendrites.text(time)
    stated = None
    if _N_SPINES in dendrites.frame:
        stated = pd.Series(dendrites.numbers(_N_SPINES)).groupby(owner).sum()
    spines = _attached(table, set(owner), stated)
    return unbranched_draft(spines, segments.set_index(owner), dendrites.unit(_LENGTH))


def _filament(table: SourceTable) -> Any:
    header = table.spelled("filamentid")
    return np.full(len(table), "1", object) if header is None else table.id_text(header)


def _attached(table: SourceTable, filaments: set[str], stated: pd.Series | None) -> SourceTable:
    """The spines on dendrites. Imaris gives one that is on none the distance 0.

    `stated` is each filament's number of spines, if the file has that.
    """
    spines = pivoted(table, _DISTANCE)
    owner = pd.Series(_filament(spines))
    distance = spines.numbers(_DISTANCE) if len(spines) else np.zeros(0)
    found = owner.value_counts()
    counted = [] if stated is None else stated.index[stated == found.reindex(stated.index)]
    attached = (owner.isin(filaments) & ((distance != 0) | owner.isin(counted))).to_numpy()
    if stated is not None and (stated > found.reindex(stated.index, fill_value=0)).any():
        raise InputError(
            f"{table.source} counts more spines on its dendrites than have a {_DISTANCE!r}. Export "
            "the statistics of all spines."
        )
    if not attached.all():
        table.context.warn(
            "unattached spines",
            f"Left out {(~attached).sum():,} of {count(len(spines), 'spine')} in {table.source}, "
            "which Imaris has not attached to a dendrite, so that they have no distance along it. "
            "Densities count only the others. To use all, export the filament as SWC, and give "
            "that file first and this one second.",
        )
    marks = [h for h in spines.frame if h.startswith("Spine ") and h != _DISTANCE]
    frame = spines.frame[marks].assign(dendrite=owner, distance=distance)
    units = {"distance": unit} if (unit := spines.unit(_DISTANCE)) else {}
    return replace(spines, frame=frame, units=units).take(attached)


STATISTICS = TableSchema(
    columns="",
    fits=lambda table: all(map(table.spelled, ("variable", "value", "category", "id"))),
    draft=_draft,
)
