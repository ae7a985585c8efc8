"""Checks of a table of distances: summary rows, and rows that do not fit their segments."""

import re
from typing import Any

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, Ints
from dlnr.io.context.headers import split_header
from dlnr.io.tables.table import SourceTable
from dlnr.phrases import count, listing

# Headers of spine attributes, by which the rows of one segment may well be sorted.
_MARK = re.compile("(spine|head|neck).*|type|class|shape|category|morphology|notes?|comments?")
_SUMMARY = re.compile(
    r"(?<![^\W_])((sub)?totals?|sum|summe|gesamt|mean|average|avg|median|sd|sem|stdev)(?![^\W_])",
    re.I,
)
_CHANCE, _EMPTY_END = 1e-5, 0.2  # An empty end gets a warning if it is this rare and this long.


def without_summaries(table: SourceTable, keys: list[Any], distance: Any) -> SourceTable:
    """Leave out rows such as "Total length", which would count as segments without spines.

    A label that two spines in a row have, such as "Median nerve", is no summary.
    """
    skipped = np.zeros(len(table), bool)
    has_point = skipped.copy() if distance is None else ~table.blank(distance)
    for key in keys:
        labels = table.text(key)
        of_spines = set(labels[1:][(labels[1:] == labels[:-1]) & has_point[1:] & has_point[:-1]])
        found = pd.Series(labels).isin(filter(_SUMMARY.search, set(labels) - of_spines)).to_numpy()
        table.refuse(found & has_point, key, "which sums up other rows. Remove the row.")
        if found.any():
            table.context.notes.append(
                f"Skipped {count(found.sum(), 'row')} that sum up others, with "
                f"{listing(dict.fromkeys(labels[found]))}, first {table.where(found.argmax())}."
            )
        skipped |= found
    return table.take(~skipped)


def warn_of_empty_ends(table: SourceTable, edge: Ints, share: Floats) -> None:
    """Warn if the points, at these shares of their segments, stop far short of the ends."""
    if not len(share):
        return
    last = pd.Series(share).groupby(edge).agg(["max", "size"])
    is_empty = (last["max"] < 1 - _EMPTY_END) & (last["max"] ** last["size"] < _CHANCE / len(last))
    if share.max() < 1 - _EMPTY_END and share.max() ** len(share) < _CHANCE:
        which, end = "every segment", 1 - share.max()
    elif is_empty.any():
        which, end = count(is_empty.sum(), "segment"), 1 - last["max"][is_empty].max()
    else:
        return
    table.context.warn(
        "empty ends",
        f"In {table.source}, the last {end:.0%} of {which} is empty. That happens when a forked "
        "tree is given as a segment, with the length of all its branches. Points on different "
        "branches then look like neighbours. A forked tree needs its tracing.",
    )


def numbered(columns: list[Any], size: int) -> Ints:
    """Number the combinations of values, in the order in which they first appear."""
    number = np.zeros(size, np.int64)
    for column in columns:
        number = pd.factorize(number * size + pd.factorize(column)[0])[0]
    return number


def runs(values: Any) -> Ints:
    """Number the runs of consecutive rows that have the same value."""
    return np.cumsum(np.r_[0, values[1:] != values[:-1]])


def warn_of_mixed_segments(table: SourceTable, name: Any, marks: list[Any], segment: Ints) -> None:
    """Warn if one segment's rows look like several segments, or the reverse."""
    n_segments, stretches = segment.max() + 1, runs(segment)[-1] + 1
    order = np.argsort(segment, kind="stable")
    for header in marks:
        if _MARK.fullmatch(split_header(header)[0]) or table.column(header).dtype.kind == "f":
            continue
        finer = numbered([segment, table.text(header)], len(table))
        in_blocks = runs(finer[order])[-1] == finer.max()
        if in_blocks and 2 * (finer.max() + 1) <= len(table):
            table.context.warn(
                "blocks in a segment",
                f"In {table.source}, {header!r} divides the rows of a segment into blocks, as an "
                "animal or a cell would. They were taken for one segment; if they are not, pass "
                f'`segment_by="{header}"`.',
            )
            return
    if name is None or stretches == n_segments:
        return
    by_name = runs(table.text(name))
    if by_name[-1] + 1 < stretches and len(np.unique(by_name * n_segments + segment)) < stretches:
        row = np.flatnonzero((np.diff(segment) != 0) & (np.diff(by_name) == 0))[0] + 1
        table.context.warn(
            "alternating segments",
            f"{table.where(row)}: rows with one {name!r} alternate between animals, cells or "
            "groups, and were taken for different segments. If the column that differs describes "
            "the spines, start its name with 'spine'.",
        )
    elif 2 * stretches <= len(table) and not any(_sorted_by(table, header) for header in marks):
        again = pd.Series(segment).duplicated().to_numpy() & (np.diff(segment, prepend=-1) != 0)
        table.context.warn(
            "returning segment",
            f"{table.where(again.argmax())} returns to an earlier {name!r}, and was taken for the "
            "same segment. If it is another animal's or cell's, add a column that says so.",
        )


def _sorted_by(table: SourceTable, header: Any) -> bool:
    """Whether the table is sorted by a categorical mark, which separates a segment's rows."""
    labels = table.text(header)
    return 2 * len(set(labels)) <= len(labels) and runs(labels)[-1] + 1 == len(set(labels))
