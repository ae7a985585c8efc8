"""Separate stretches of dendrite: a row for each spine, with its distance along its segment."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, Ints
from dlnr.errors import InputError
from dlnr.io.context.headers import STUDY_ROLES, split_header, unit_symbol
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft, DraftPoints, offsets_within
from dlnr.io.drafts.space import plain_space
from dlnr.io.formats.format import CompanionReader, TableSchema
from dlnr.io.tables import cells
from dlnr.io.tables.labels import as_typed
from dlnr.io.tables.table import SourceTable
from dlnr.phrases import count, listing

# Headers of the units that contain segments. Labs number dendrites anew within each of these.
_OWNERS = (
    "animal|mouse|rat|subject|donor|patient|culture|coverslip|slide|slice|section|cell|neuron|"
    "image|stack|file|roi|tree|dendrite|branch"
)
_GROUPS = (
    "group|treatment|condition|genotype|sex|age|day|session|timepoint|litter|cohort|batch|"
    "experiment|region|hemisphere|layer"
)
OWNER = re.compile(f"({_OWNERS}|segment)(id|name|no|nr|num|number|code)?")
_LEVEL = re.compile(f"({_OWNERS}|{_GROUPS})(id|name|no|nr|num|number|code|type|group)?")
# Headers of spine attributes, by which the rows of one segment may well be sorted.
_MARK = re.compile("(spine|head|neck).*|type|class|shape|category|morphology|notes?|comments?")


def _draft(table: SourceTable, _: CompanionReader, context: ReadContext) -> Draft:
    name = table.find("segment") or table.find("dendrite") or table.find("edge")
    distance = table.find("distance") or table.find("offset")
    keys = _keys(table, name, context)
    table.refuse_totals(keys)
    labels = {key: _label_column(table, key) for key in keys}
    table = replace(table, frame=pd.DataFrame({**dict(table.frame.items()), **labels}))
    segment = _numbered([table.text(key) for key in keys], len(table))
    first = np.unique(segment, return_index=True)[1]
    length, lengths = _lengths(table, keys, segment, context)
    unit = table.unit(distance) if length is None else table.unit(length) or table.unit(distance)
    space = plain_space(unit_symbol(unit or "") or unit, context)
    lengths = lengths * space.factor(unit)

    used, has_point = (distance, length), ~table.blank(distance)
    spines, edge = table.take(has_point), segment[has_point]
    offset = spines.numbers(distance) * space.factor(table.unit(distance))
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
    shared = [header for header in rest if not _varies(table.text(header), segment).any()]
    marks = rest.drop(columns=shared)[has_point].reset_index(drop=True)
    names = _names(table, keys, first, context)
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
    _warn_of_mixed_segments(table, name, list(marks), segment, context)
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


def _keys(table: SourceTable, name: Any, context: ReadContext) -> list[Any]:
    """The columns that together identify a segment, with its name last."""
    asked = context.option("segment_by", [])
    levels = [table.named(header, "`segment_by=`") for header in np.atleast_1d(asked).tolist()]
    levels += [header for header in table.frame if _is_level(split_header(header)[0])]
    levels = [header for header in table.frame if header in levels and header != name]
    if name is not None:
        table.refuse_empty(name)
    stretch = _runs(table.text(name)) if name is not None else np.zeros(len(table), np.int64)
    for header in levels:
        # Merged cells in a spreadsheet hold their value in the first row alone.
        blank = table.text(header) == ""
        problem = "unlike in another row of its segment. Fill it in for every row."
        table.refuse(blank & _varies(blank, stretch), header, problem)
    return levels if name is None else [*levels, name]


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


def _numbered(columns: list[Any], size: int) -> Ints:
    """Number the combinations of values, in the order in which they first appear."""
    number = np.zeros(size, np.int64)
    for column in columns:
        number = pd.factorize(number * size + pd.factorize(column)[0])[0]
    return number


def _runs(values: Any) -> Ints:
    """Number the runs of consecutive rows that have the same value."""
    return np.cumsum(np.r_[0, values[1:] != values[:-1]])


def _varies(values: Any, group: Ints) -> Any:
    """For each row, whether its group has more than one value."""
    return (pd.Series(values).groupby(group).transform("nunique") > 1).to_numpy()


def _lengths(
    table: SourceTable, keys: list[Any], segment: Ints, context: ReadContext
) -> tuple[Any, Floats]:
    """The header of the segments' lengths, if they come from a column, and the lengths."""
    header = table.find("segment_length") or table.find("length")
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
        finer = _numbered([segment, table.text(header)], len(table))
        is_label = table.column(header).dtype.kind != "f" and finer.max() + 1 < len(table)
        if header != length and is_label and not _varies(table.labels(length), finer).any():
            return (
                f"unlike in an earlier row of its segment. If {header!r} tells segments of one "
                f'name apart, pass `segment_by="{header}"`.'
            )
    same = f"with the same {listing(keys)}" if keys else "and no column names the segments"
    return (
        f"unlike in an earlier row {same}. Give each segment a name of its own. If this is the "
        "spine's length, give the segment's in a column called segment length, or with `length=`."
    )


def _names(table: SourceTable, keys: list[Any], first: Ints, context: ReadContext) -> list[str]:
    """A unique name for each segment: its own, prefixed by as few other keys as are needed."""
    if not keys:
        return ["1"]
    labels, needed = {key: table.text(key)[first] for key in keys}, list(keys)
    for key in sorted(keys[:-1], key=lambda key: not re.match(_GROUPS, split_header(key)[0])):
        fewer = [other for other in needed if other != key]
        if _numbered([labels[other] for other in fewer], len(first)).max() + 1 == len(first):
            needed = fewer
    names = ["/".join(parts) for parts in zip(*(labels[key] for key in needed), strict=True)]
    if len(needed) > 1:
        context.notes.append(
            f"The names in {keys[-1]!r} recur across {listing(needed[:-1])}, and were taken for "
            f"different segments, such as {names[0]!r}."
        )
    return names


def _warn_of_mixed_segments(
    table: SourceTable, name: Any, marks: list[Any], segment: Ints, context: ReadContext
) -> None:
    """Warn if one segment's rows look like several segments, or the reverse."""
    n_segments, stretches = segment.max() + 1, _runs(segment)[-1] + 1
    order = np.argsort(segment, kind="stable")
    for header in marks:
        if _MARK.fullmatch(split_header(header)[0]) or table.column(header).dtype.kind == "f":
            continue
        finer = _numbered([segment, table.text(header)], len(table))
        in_blocks = _runs(finer[order])[-1] == finer.max()
        if in_blocks and 2 * (finer.max() + 1) <= len(table):
            context.warn(
                "blocks in a segment",
                f"In {table.source}, {header!r} divides the rows of a segment into blocks, as an "
                "animal or a cell would. They were taken for one segment; if they are not, pass "
                f'`segment_by="{header}"`.',
            )
            return
    if name is None or stretches == n_segments:
        return
    by_name = _runs(table.text(name))
    if by_name[-1] + 1 < stretches and len(np.unique(by_name * n_segments + segment)) < stretches:
        row = np.flatnonzero((np.diff(segment) != 0) & (np.diff(by_name) == 0))[0] + 1
        context.warn(
            "alternating segments",
            f"{table.where(row)}: rows with one {name!r} alternate between animals, cells or "
            "groups, and were taken for different segments. If the column that differs describes "
            "the spines, start its name with 'spine'.",
        )
    elif 2 * stretches <= len(table) and not any(_sorted_by(table, header) for header in marks):
        again = pd.Series(segment).duplicated().to_numpy() & (np.diff(segment, prepend=-1) != 0)
        context.warn(
            "returning segment",
            f"{table.where(again.argmax())} returns to an earlier {name!r}, and was taken for the "
            "same segment. If it is another animal's or cell's, add a column that says so.",
        )


def _sorted_by(table: SourceTable, header: Any) -> bool:
    """Whether the table is sorted by a categorical mark, which separates a segment's rows."""
    labels = table.text(header)
    return 2 * len(set(labels)) <= len(labels) and _runs(labels)[-1] + 1 == len(set(labels))


def _fits(table: SourceTable) -> bool:
    # Beside coordinates, a distance is only a mark of points that need a network.
    return (table.has("distance") or table.has("offset")) and not table.has_position()


SEGMENTS = TableSchema(columns="dendrite, length and distance", fits=_fits, draft=_draft)
