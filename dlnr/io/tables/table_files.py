"""Reading a table from a text file or workbook: its sheet, header row and companion files."""

from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dlnr.errors import InputError
from dlnr.io.context.headers import ROLES, STUDY_ROLES, split_header, unit_symbol
from dlnr.io.context.options import ReadContext
from dlnr.io.tables import cells
from dlnr.io.tables.access import check_file
from dlnr.io.tables.grids import CellGrid, sheet_grid, sheet_names, text_grid
from dlnr.io.tables.table import SourceTable
from dlnr.phrases import count, listing

BOOK_SUFFIXES = (".xlsx", ".xlsm")

_SHEETS = {
    "edges": ["edges", "segments", "network"],
    "vertices": ["vertices", "nodes"],
    "bends": ["bends"],
    "points": ["points"],
    "study": ["design", "cells", "edges", "segments", "network"],
}
_SPELLINGS = {spelling for spellings in ROLES.values() for spelling in spellings}
# In a study's table, a single letter such as V is a label, and not a header.
_STUDY_SPELLINGS = {s for s in _SPELLINGS if len(s) > 1}.union(*STUDY_ROLES.values())
_MEASURES = {
    spelling
    for role in ("x", "x1", "x_end", "longitude", "length", "offset", "fraction", "distance")
    for spelling in ROLES[role]
}
_TITLE_ROWS = 100  # How far down the header may be.


def sibling(path: Path, part: str) -> Path:
    """The path of a companion table: the points of net.csv are in net.points.csv."""
    return path.with_suffix(f".{part}{path.suffix}")


def read_table(
    path: Path, part: str, context: ReadContext, sheet: str | None = None
) -> SourceTable:
    """Read a text table, or the sheet of a workbook that holds this part of the data."""
    if path.suffix.lower() not in BOOK_SUFFIXES:
        return _table(text_grid(path, context), part, context)
    names = sheet_names(path)
    fitting = _named(names, [sheet]) if sheet else _named(names, _SHEETS[part]) or names
    if len(fitting) != 1:
        option = {"edges": "`sheet=`", "study": "`sheet=`", "points": "`point_sheet=`"}.get(part)
        advice = f"Choose with {option}" if option else f"Call it {part!r}"
        raise InputError(f"{path} has the sheets {listing(names)}. Which has the {part}? {advice}.")
    return _table(sheet_grid(path, fitting[0]), part, context)


def unnamed_sheets(path: Path, part: str) -> list[str]:
    """A workbook's sheets, if it has several and none has the usual name for this part."""
    names = sheet_names(path)
    return [] if len(names) < 2 or _named(names, _SHEETS[part]) else names


def companion(path: Path, part: str, context: ReadContext) -> SourceTable | None:
    """The sheet or the sibling file that is named for this part, if there is one."""
    if path.suffix.lower() in BOOK_SUFFIXES:
        sheet = context.option("point_sheet") if part == "points" else None
        present = sheet or _named(sheet_names(path), _SHEETS[part])
        return read_table(path, part, context, sheet) if present else None
    if not (beside := sibling(path, part)).exists():
        return None
    check_file(beside)
    return read_table(beside, part, context)


def _named(names: list[str], wanted: Sequence[str]) -> list[str]:
    keys = [name.strip().casefold() for name in wanted]
    return [name for name in names if name.strip().casefold() in keys]


def _table(grid: CellGrid, part: str, context: ReadContext) -> SourceTable:
    row_word = "line" if grid.separator else "row"
    top = _header_row(grid, _STUDY_SPELLINGS if part == "study" else _SPELLINGS, context)
    header, rows, lines = grid.rows[top], grid.rows[top + 1 :], grid.lines[top + 1 :]
    if top:
        context.notes.append(f"{grid.source}: skipped {count(top, row_word)} above the header.")
    if grid.separator:
        _check_widths(grid, top, context)
    units: list[Any] = []
    if rows and _holds_units(header, rows[0]):
        context.notes.append(f"{grid.source}: {row_word} {lines[0]} gives the units.")
        units, rows, lines = rows[0], rows[1:], lines[1:]
    columns: dict[str, Any] = {}
    stated = {}
    for k, (name, *column) in enumerate(zip_longest(header, *rows, fillvalue="")):
        if name == "" and all(cell == "" for cell in column):
            continue
        name = str(name) or f"column {k + 1}"
        if name in columns:
            raise InputError(f"{grid.source} has two columns called {name!r}. Rename one.")
        columns[name] = pd.Series(column, dtype=object)
        if k < len(units) and (unit := unit_symbol(str(units[k]))):
            stated[name] = unit
    usual_decimal = "," if grid.separator == ";" else None
    frame, numbers = pd.DataFrame(columns), np.array(lines, np.int64)
    return SourceTable(
        source=grid.source,
        frame=frame,
        context=context,
        lines=numbers,
        row_word=row_word,
        typed=False,
        usual_decimal=usual_decimal,
        units=stated,
    )


def _header_row(grid: CellGrid, spellings: set[str], context: ReadContext) -> int:
    """Find the header: the first row that names the most roles, above the numeric rows."""
    if not grid.rows:
        raise InputError(f"{grid.source} holds no table. Export it again.")
    known = spellings | {split_header(name)[0] for name in context.option("columns", {}).values()}
    width = np.median([_filled(row) for row in grid.rows[: 2 * _TITLE_ROWS]])
    scores, has_header = [], False
    for row in grid.rows[:_TITLE_ROWS]:
        score = len({split_header(cell)[0] for cell in row} & known)
        numbers, is_wide = sum(map(_is_number, row)), _filled(row) >= width
        if score < 2 and is_wide and _filled(row) < 2 * numbers:
            break
        # Below a likely header, the words in a row of data may name roles too.
        scores.append(0 if has_header and numbers else score)
        has_header |= is_wide and score > 0 and not numbers
    if not scores:
        raise InputError(
            f"{grid.source} starts with numbers, not with a header. Add a first row that names "
            "the columns, such as x, y, z."
        )
    # A row of a title may name a role by chance, but is narrower than the table.
    wide = [_filled(row) >= width for row in grid.rows[: len(scores)]]
    return max(range(len(scores)), key=lambda k: (scores[k], wide[k], -k))


def _filled(row: list[Any]) -> int:
    return sum(cell != "" for cell in row)


def _is_number(cell: Any) -> bool:
    readings = [cells.number(cell, mark) for mark in ".,"]
    return any(value is not None and np.isfinite(value) for value in readings)


def _holds_units(header: list[Any], row: list[Any]) -> bool:
    """Whether a row gives units: it has no number, and a unit in a column of lengths."""
    below = zip(header, row, strict=False)
    units = [unit_symbol(str(cell)) for name, cell in below if split_header(name)[0] in _MEASURES]
    return any(units) and not any(map(_is_number, row))


def _check_widths(grid: CellGrid, top: int, context: ReadContext) -> None:
    """Refuse a row whose cells may have slid under the wrong headers."""
    header, short = grid.rows[top], []
    width = max(k for k, name in enumerate(header, start=1) if name)
    for row, line in zip(grid.rows[top:], grid.lines[top:], strict=True):
        if any(row[len(header) :]) or (len(row) < width and grid.separator == " "):
            raise InputError(
                f"{grid.source}, line {line} has {count(len(row), 'cell')}, but the header in "
                f"line {grid.lines[top]} has {len(header)}. Name every column, and put quotation "
                f"marks around cells that hold a {grid.separator!r}."
            )
        if len(row) < width:
            short.append(line)
    if short:
        context.warn(
            "short rows",
            f"{grid.source} has {count(len(short), 'row')} with fewer cells than the header, first "
            f"line {short[0]}. Their last cells count as blank; check that no other is missing.",
        )
