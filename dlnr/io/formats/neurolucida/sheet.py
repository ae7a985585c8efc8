"""The workbooks of spine details that Neurolucida 360 and Neurolucida Explorer export."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from dlnr.arrays import Bools
from dlnr.errors import InputError
from dlnr.io.context.headers import split_header
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft
from dlnr.io.formats.distances import unbranched_draft
from dlnr.io.formats.format import Format
from dlnr.io.formats.segment_rows import without_summaries
from dlnr.io.tables.grids import sheet_grid, sheet_names
from dlnr.io.tables.table import SourceTable
from dlnr.io.tables.table_files import BOOK_SUFFIXES, read_table

# The sheets that give the trees' lengths. The first has a row for each tree, or each of its orders.
_LENGTH_SHEETS = ("each tree", "individual totals")
_LENGTHS = ("treelength", "lengthtotal", "totallength", "length")
# The largest values that an unbranched tree has in these columns.
_UNBRANCHED = {"order": 1, "branchorder": 1, "qty": 1, "node": 0, "nodes": 0}


def spine_bases(table: SourceTable, _: Draft) -> SourceTable:
    """Place spines by their base, rather than by their head."""
    if table.has_position() or (header := table.spelled("basecoordinate")) is None:
        return table
    table = _without_summary(table, header)
    return replace(table, geometry=table.unpacked(header)._replace(unit="µm"))


def _without_summary(table: SourceTable, header: str) -> SourceTable:
    summary = table.blank(header)
    summary[summary] = ["Average:" in str(row) for row in table.frame[summary].to_numpy().tolist()]
    if summary.any():
        table.context.notes.append(f"Skipped the summary in {table.where(summary.argmax())}.")
    return table.take(~summary)


def _details(source: object) -> list[str]:
    if not isinstance(source, Path) or source.suffix.lower() not in BOOK_SUFFIXES:
        return []
    return [name for name in sheet_names(source) if name.lower().startswith("spine details")]


def _rows(path: Path, part: str, context: ReadContext) -> SourceTable:
    names = _details(path)
    sheet = context.point_choice("sheet") or (names[0] if len(names) == 1 else None)
    return read_table(path, part, context, sheet)


def _draft(path: Path, context: ReadContext) -> Draft:
    """Without the tracing, each unbranched tree is a segment."""
    spines = _rows(path, "points", context)
    tree, distance = spines.spelled("tree"), spines.spelled("distance", "distancetoorigin")
    sheets = _length_sheets(path, context)
    if tree is None or distance is None or not (sheets or spines.spelled("treelength")):
        raise InputError(
            f"{path} has Neurolucida's spine details, but not each spine's tree and distance with "
            'the sheet "Each Tree". Export those too, or give the tracing first and this second.'
        )
    spines = _without_summary(spines, tree)
    if not sheets:
        sheets = [spines.take(~pd.Series(spines.id_text(tree)).duplicated().to_numpy())]
        context.warn(
            "trees without spines",
            f'{path} has no sheet "Each Tree", so the length of trees without spines is missing.',
        )
    trees = pd.concat(map(_trees, sheets))
    if trees.index.has_duplicates:
        raise InputError(
            f"Several sheets of {path} have a tree {trees.index[trees.index.duplicated()][0]}, so "
            "its spines cannot be told apart. Give the tracing first, and this file second."
        )
    trees["forked"] |= trees.index.isin(spines.id_text(tree)[_shows_fork(spines)])
    used = (tree, distance, *map(spines.spelled, ("branchorder", "basecoordinate", "treelength")))
    frame = spines.frame[[header for header in spines.frame if header not in used]]
    frame = frame.assign(dendrite=spines.id_text(tree), distance=spines.frame[distance])
    units = {"distance": spines.unit(distance) or "µm"}
    unit = sheets[0].unit(sheets[0].spelled(*_LENGTHS)) or "µm"
    return unbranched_draft(replace(spines, frame=frame, units=units), trees, unit)


def _length_sheets(path: Path, context: ReadContext) -> list[SourceTable]:
    """The sheets of the dendrites' lengths, without their columns of repeated headers."""
    names = [name for name in sheet_names(path) if "axon" not in name.lower()]
    found = ([name for name in names if name.lower().startswith(s)] for s in _LENGTH_SHEETS)
    tables = []
    for name in next(filter(None, found), []):
        grid = sheet_grid(path, name)
        top = next((k for k, row in enumerate(grid.rows) if split_header(row[0])[0] == "tree"), 0)
        frame = pd.DataFrame(grid.rows[top:], dtype=object).fillna("")
        frame = frame.set_axis(list(frame.iloc[0]), axis=1).iloc[1:].reset_index(drop=True)
        frame, lines = frame.loc[:, ~frame.columns.duplicated()], np.array(grid.lines[top + 1 :])
        tables.append(SourceTable(grid.source, frame, context, lines, typed=False))
    return tables


def _trees(table: SourceTable) -> pd.DataFrame:
    """Each tree's length, and whether it is forked."""
    tree, length = table.spelled("tree"), table.spelled(*_LENGTHS)
    if tree is None or length is None:
        raise InputError(f"{table.source} lacks the column Tree or Length. Export it again.")
    table = without_summaries(table, [tree], None)
    rows = pd.DataFrame({"length": table.numbers(length), "forked": _shows_fork(table)})
    trees = rows.groupby(table.id_text(tree), sort=False)
    return trees.agg({"length": "sum", "forked": "any"})


def _shows_fork(table: SourceTable) -> Bools:
    forked = np.zeros(len(table), bool)
    for name, most in _UNBRANCHED.items():
        if (header := table.spelled(name)) is not None:
            forked |= table.numbers(header) > most
    return forked


WORKBOOK = Format(
    name="a workbook of Neurolucida's spine details",
    claims=lambda source: bool(_details(source)),
    network=_draft,
    rows=_rows,
)
