"""Separate stretches of dendrite: a row for each spine, with its distance along its segment."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, Ints
from dlnr.errors import InputError
from dlnr.io.context.headers import STUDY_ROLES, split_header, unit_symbol
from dlnr.io.drafts.draft import Draft, DraftPoints, offsets_within
from dlnr.io.drafts.space import plain_space
from dlnr.io.formats.format import TableSchema
from dlnr.io.formats.segment_rows import (
    numbered,
    runs,
    warn_of_empty_ends,
    warn_of_mixed_segments,
    without_summaries,
)
from dlnr.io.tables import cells
from dlnr.io.tables.labels import as_typed
from dlnr.io.tables.table import SourceTable
from dlnr.phrases import count, listing

# Headers of the units that contain segments. Labs number dendrites anew within each of these.
_OWNERS = (
    "animal|mouse|rat|subject|donor|patient|culture|coverslip|slide|slice|section|cell|neuron|"
    "image|stack|file|sheet|roi|tree|dendrite|branch"
)
_GROUPS = (
    "group|treatment|condition|genotype|sex|age|day|session|timepoint|litter|cohort|batch|"
    "experiment|region|hemisphere|layer"
)
OWNER = re.compile(f"({_OWNERS}|segment)(id|name|no|nr|num|number|code)?")
_LEVEL = re.compile(f"({_OWNERS}|{_GROUPS})(id|name|no|nr|num|number|code|type|group)?")
_OF_SPINES = re.compile("spine(?!density|count|s)|head|neck")  # Marks, even where they do not vary.


def _draft(table: SourceTable) -> Draft:
    context = table.context
    name = table.find("segment") or table.find("dendrite") or table.find("edge")
    distance = table.find("distance") or table.find("offset")
    keys = _keys(table, name)
    if not len(table := without_summaries(table, keys, distance)):
        raise InputError(f"{table.source} has only rows that sum up others, and no segment.")
    _check_filled(table, keys, name)
    labels = {key: _label_column(table, key) for key in keys}
    table = replace(table, frame=pd.DataFrame({**dict(table.frame.items()), **labels}))
    segment = numbered([table.text(key) for key in keys], len(table))
    first = np.unique(segment, return_index=True)[1]
    length, lengths = _lengths(table, keys, segment)
    unit = table.unit(distance) if length is None else table.unit(length) or table.unit(distance)
    space = plain_space(unit_symbol(unit or "") or unit, context)
    lengths = lengths * space.factor(unit)

    used, has_point = (distance, length), ~table.blank(distance)
    spines, edge = table.take(has_point), segment[has_point]
    offset = space.lengths(spines, distance)
    problem = "which is off its segment. A distance runs from 0 to the segment's length."
    offset = offsets_within(offset, lengths[edge], spines, distance, problem)
    if (unmeasured := ~has_point & np.isin(segment, edge)).any():
        context.warn(
            "no distance",
            f"Left out {count(unmeasured.sum(), 'row')} without a distance on segments that have "
            f"other points, first {table.where(unmeasured.argmax())}.",
        )

    rest = pd.DataFrame(
        {h: labels[h] if h in labels else table.column(h) for h in table.frame if h not in used},
        table.frame.index,
    )
    shared = [h for h in rest if h in keys or not _OF_SPINES.match(split_header(h)[0])]
    shared = [header for header in shared if not _varies(table.text(header), segment).any()]
    marks = rest.drop(columns=shared)[has_point].reset_index(drop=True)
    names = _names(table, keys, first)
    data = rest[shared].iloc[first].reset_index(drop=True)
    if name is not None and table.text(name)[first].tolist() == names:
        data = data.drop(columns=name)
    data = data.rename(columns={"segment": "segment in file"})
    data.insert(0, "segment", names)
    empty = len(first) - len(np.unique(edge))
    context.notes.append(
        f"Read {count(len(first), 'separate segment')} from {table.source}, {empty:,} without "
        f"points. The segments are described by {listing(data)}. "
        + (f"The marks are {listing(marks)}." if len(list(marks)) else "There are no marks.")
    )
    warn_of_mixed_segments(table, name, list(marks), segment)
    warn_of_empty_ends(table, edge, offset / lengths[edge])
    return Draft(
        source=table.source,
        space=space,
        vertices=None,
        edges=np.arange(2 * len(first)).reshape(-1, 2),
        lengths=lengths,
        edge_data=data,
        edge_ids=cells.identifiers(names),
        separate=True,
        points=DraftPoints(edge, offset, replace(spines, frame=marks, typed=True)),
    )


def unbranched_draft(spines: SourceTable, trees: pd.DataFrame, unit: str | None) -> Draft:
    """The draft of a program's spines, whose trees' lengths are in another table.

    `spines` has the columns dendrite and distance. `trees` is indexed by dendrite, and has the
    columns length, in `unit`, and forked. Forked trees are left out.
    """
    forked, source = trees.index[trees["forked"]].unique(), spines.source
    problem = "but no tree of that name has a length. Export the lengths of all trees."
    spines.refuse(~spines.frame["dendrite"].isin(trees.index).to_numpy(), "dendrite", problem)
    advice = "Give the tracing first, as SWC or as Neurolucida's file, and this file second."
    if trees["forked"].all():
        raise InputError(
            f"Every tree in {source} is forked, and a distance from the root does not say on which "
            f"branch a spine is. {advice}"
        )
    if len(forked):
        spines.context.warn(
            "forked trees",
            f"Left out the forked trees {listing(forked, 5)} of {source}, with their "
            f"{count(spines.frame['dendrite'].isin(forked).sum(), 'spine')}. A distance from the "
            f"root does not say on which branch a spine is. {advice}",
        )
    trees = (
        trees[~trees["forked"]].drop(columns="forked").rename(columns={"length": "segment length"})
    )
    rows = trees.rename_axis("dendrite").reset_index()
    rows = rows.merge(spines.frame.assign(line=spines.lines), how="left", on="dendrite")
    rows = rows.sort_values("line", kind="stable", ignore_index=True)
    lines = rows.pop("line").fillna(0).to_numpy(np.int64)
    frame = rows if spines.typed else rows.astype(object).where(rows.notna(), "")
    units = spines.units | ({"segment length": unit} if unit else {})
    return _draft(replace(spines, frame=frame, lines=lines, units=units))


def _keys(table: SourceTable, name: Any) -> list[Any]:
    """The columns that together identify a segment, with its name last."""
    asked = table.context.option("segment_by", [])
    levels = [table.named(header, "`segment_by=`") for header in np.atleast_1d(asked).tolist()]
    levels += [header for header in table.frame if _is_level(split_header(header)[0])]
    levels = [header for header in table.frame if header in levels and header != name]
    return levels if name is None else [*levels, name]


def _check_filled(table: SourceTable, keys: list[Any], name: Any) -> None:
    if name is not None:
        table.refuse_empty(name)
    stretch = runs(table.text(name)) if name is not None else np.zeros(len(table), np.int64)
    for header in keys:
        # Merged cells that were saved as text hold their value in the first row alone.
        blank = table.text(header) == ""
        problem = "unlike in another row of its segment. Fill it in for every row."
        table.refuse(blank & _varies(blank, stretch), header, problem)


def _is_level(name: str) -> bool:
    return bool(_LEVEL.fullmatch(name)) or name in STUDY_ROLES["group"] + STUDY_ROLES["subject"]


def _label_column(table: SourceTable, header: Any) -> pd.Series:
    """A column of labels. They are numbers only where each number reads as it was typed."""
    labels = table.merged_labels(header, table.context.notes)
    column = table.frame[header]
    if not table.typed:
        column = pd.to_numeric(pd.Series(labels), errors="coerce")
    is_unchanged = (cells.each(as_typed, column) == labels).all()
    return column if is_unchanged else pd.Series([label or None for label in labels])


def _varies(values: Any, group: Ints) -> Any:
    """For each row, whether its group has more than one value."""
    return (pd.Series(values).groupby(group).transform("nunique") > 1).to_numpy()


def _lengths(table: SourceTable, keys: list[Any], segment: Ints) -> tuple[Any, Floats]:
    """The header of the segments' lengths, if they come from a column, and the lengths."""
    header, context = table.find("segment_length") or table.find("length"), table.context
    if header is not None:
        stated = np.full(len(table), np.nan)
        given = ~table.blank(header)
        stated[given] = table.take(given).numbers(header)
        lengths = pd.Series(stated).groupby(segment).first().to_numpy()
        differs = given & ~np.isclose(stated, lengths[segment], rtol=1e-9, atol=0)
        # Beside `length=`, a column that differs from spine to spine is the spines' own length.
        if not differs.any() or context.option("length") is None or table.has("segment_length"):
            if differs.any():
                table.refuse(differs, header, _why_lengths_differ(table, keys, segment, header))
            problem = "but each segment needs a length above zero. Fill it in."
            table.refuse(~(lengths[segment] > 0), header, problem)
            return header, lengths
    if (length := context.option("length")) is None:
        raise InputError(
            f"{table.source} gives distances along segments, but not the segments' lengths. Add "
            "a column called length, name it with `columns=`, or give one for all with `length=`."
        )
    return None, np.full(segment.max() + 1, float(length))


def _why_lengths_differ(table: SourceTable, keys: list[Any], segment: Ints, length: Any) -> str:
    for header in table.frame:
        finer = numbered([segment, table.text(header)], len(table))
        is_label = table.column(header).dtype.kind != "f" and finer.max() + 1 < len(table)
        if header != length and is_label and not _varies(table.id_text(length), finer).any():
            return (
                f"unlike in an earlier row of its segment. If {header!r} tells segments of one "
                f'name apart, pass `segment_by="{header}"`.'
            )
    same = f"with the same {listing(keys)}" if keys else "and no column names the segments"
    return (
        f"unlike in an earlier row {same}. Give each segment a name of its own. If this is the "
        "spine's length, give the segment's in a column called segment length, or with `length=`."
    )


def _names(table: SourceTable, keys: list[Any], first: Ints) -> list[str]:
    """A unique name for each segment: its own, prefixed by as few other keys as are needed."""
    if not keys:
        return ["1"]
    labels, needed = {key: table.text(key)[first] for key in keys}, list(keys)
    for key in sorted(keys[:-1], key=lambda key: not re.match(_GROUPS, split_header(key)[0])):
        fewer = [other for other in needed if other != key]
        if numbered([labels[other] for other in fewer], len(first)).max() + 1 == len(first):
            needed = fewer
    names = ["/".join(parts) for parts in zip(*(labels[key] for key in needed), strict=True)]
    if len(needed) > 1:
        table.context.notes.append(
            f"The names in {keys[-1]!r} recur across {listing(needed[:-1])}, and were taken for "
            f"different segments, such as {names[0]!r}."
        )
    return names


def _fits(table: SourceTable) -> bool:
    # Beside coordinates, a distance is only a mark of points that need a network.
    return (table.has("distance") or table.has("offset")) and not table.has_position()


SEGMENTS = TableSchema(
    columns="dendrite, length and distance", fits=_fits, draft=lambda table, _: _draft(table)
)
