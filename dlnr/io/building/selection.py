"""Selecting points, segments, components or compartments, and reporting what was left out."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dlnr.arrays import Bools
from dlnr.errors import InputError
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.restriction import keep_edges
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.compartments import compartment_name
from dlnr.io.tables import cells
from dlnr.io.tables.labels import as_typed, check_labels, is_text, spelling_key
from dlnr.io.tables.table import SourceTable
from dlnr.phrases import amount, count, listing


def _as_list(values: Any) -> list[Any]:
    return (
        list(values) if isinstance(values, Collection) and not isinstance(values, str) else [values]
    )


def selected_rows(table: SourceTable, select: Mapping[str, Any], noun: str = "row") -> Bools:
    """The rows that have one of the values in `select` for each of its columns."""
    keep, context = np.ones(len(table), bool), table.context
    for mark, values in select.items():
        column = table.column(table.named(mark, "`select=`"))
        found = np.zeros(len(table), bool)
        for value in _as_list(values):
            if not (equal := _equal(column, value)).any():
                context.warn(
                    "absent value",
                    f"No row of {table.source} has {listing([value])} for {mark!r}; "
                    f"there are {listing(column.dropna().unique())}.",
                )
            found |= equal
        if is_text(column):  # The spellings of one label are selected together.
            check_labels(column[~pd.Series(_keys(column)).duplicated()].to_frame(), context)
        context.notes.append(
            f"Selected the {(keep & found).sum():,} of {count(keep.sum(), noun)} whose {mark!r} "
            f"is {' or '.join(listing([value]) for value in _as_list(values))}."
        )
        keep &= found
    return keep


def _keys(column: pd.Series) -> Any:
    return cells.each(lambda cell: spelling_key(as_typed(cell)), column)


def _equal(column: pd.Series, value: Any) -> Bools:
    """Which cells equal a value, which may be given as text, as on the command line."""
    if is_text(column):
        return np.asarray(_keys(column) == spelling_key(as_typed(value)), bool)
    spellings = [value, str(value), cells.identifier(value)]
    if isinstance(value, str) and column.dtype.kind == "f":
        spellings.append(cells.number(value, "."))
    if isinstance(value, str) and column.dtype.kind in "bM":
        return (column.astype(str).str.lower() == value.lower()).to_numpy(bool, na_value=False)
    return column.astype(object).isin([s for s in spellings if s is not None]).to_numpy(bool)


def keep_selected(x: PointPattern, marks: SourceTable) -> tuple[PointPattern, Bools]:
    """Apply `select=` to points that came with their network. Also returns which are kept.

    A condition on a column of separate segments removes whole segments. Otherwise a segment that
    lost its points would count as length without any.
    """
    select, data = marks.context.option("select", {}), x.network.edge_data
    columns = {str(name).casefold() for name in data} if "segment" in data else set()
    columns -= {str(name).casefold() for name in marks.frame}
    of_segments = {name: select[name] for name in select if str(name).casefold() in columns}
    stays = selected_rows(marks, {k: v for k, v in select.items() if k not in of_segments})
    if not of_segments:
        return x[stays], stays
    kept = selected_rows(SourceTable.of(data, marks.source, marks.context), of_segments, "segment")
    if not kept.any():
        found = "; ".join(f"{name!r} has {listing(data[name].unique())}" for name in data)
        raise InputError(f"`select=` leaves no segment of {marks.source}, where {found}.")
    return keep_edges(x[stays], np.flatnonzero(kept))[0], stays & kept[x.edge]


def keep_largest_part(x: PointPattern, context: ReadContext) -> tuple[PointPattern, Bools]:
    """The pattern on the longest connected part, and which of the points are on it.

    Points are placed on the whole network first, or those of a fragment would land beside it.
    """
    old = x.network
    part = old.topology.component[old.topology.tail]
    if part.max() == 0:
        return x, np.ones(len(x), bool)
    kept = part == np.bincount(part, old.lengths).argmax()
    x, stays = keep_edges(x, np.flatnonzero(kept))
    text = (
        f"Kept the largest of {part.max() + 1:,} parts, {amount(x.network.total_length, old.unit)} "
        f"of {amount(old.total_length, old.unit)}. The others had {(~stays).sum():,} of "
        f"{count(len(stays), 'point')}."
    )
    if stays.all():
        context.notes.append(text)
    else:
        context.warn("points on other parts", text)
    return x, stays


def keep_compartments(
    x: PointPattern, wanted: Any, context: ReadContext
) -> tuple[PointPattern, Bools]:
    """The pattern on some compartments of a neuron, and which of the points are on them.

    Points are placed on the whole neuron first, or those of an axon would land on a dendrite.
    """
    old, data = x.network, x.network.edge_data
    if "compartment" not in data:
        raise InputError("`compartments=` needs an SWC file, or edges with a compartment column.")
    labels = data["compartment"].astype(str).str.lower()
    kept = _in_compartments(labels, wanted, context)
    x, stays = keep_edges(x, np.flatnonzero(kept))
    context.notes.append(
        f"Kept the compartments {listing(labels[kept].unique())}: "
        f"{amount(x.network.total_length, old.unit)} of {amount(old.total_length, old.unit)}, "
        f"in {count(x.network.topology.component.max() + 1, 'part')}. Distances from the root "
        "and branch orders are still those of the whole neuron."
    )
    if not stays.all():
        context.warn(
            "points on other compartments",
            f"Left out {count((~stays).sum(), 'point')} on other compartments.",
        )
    return x, stays


def _in_compartments(labels: pd.Series, wanted: Any, context: ReadContext) -> Bools:
    kept, have = np.zeros(len(labels), bool), listing(labels.unique())
    for name in (compartment_name(item).lower() for item in _as_list(wanted)):
        found = labels.isin([name, "basal", "apical"] if name == "dendrite" else [name])
        if not found.any():
            context.warn(
                "absent compartment", f"The network has no compartment {name!r}, only {have}."
            )
        kept |= found.to_numpy()
    if not kept.any():
        raise InputError(f"`compartments=` leaves nothing of the network, which has {have}.")
    return kept
