"""A table of distances that a workbook spreads over its sheets, such as one for each animal."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from dlnr.errors import InputError
from dlnr.io.context.headers import split_header, unit_symbol
from dlnr.io.context.options import ReadContext
from dlnr.io.formats.distances import SEGMENTS
from dlnr.io.tables.table import SHEET, SourceTable
from dlnr.io.tables.table_files import read_table
from dlnr.phrases import count, listing


def stacked(path: Path, names: list[str], context: ReadContext) -> SourceTable | None:
    """The sheets of distances below each other, each row with its sheet; None if there is none."""
    tables, others = {}, {}
    for name in names:
        try:
            table = read_table(path, "edges", context, name)
        except InputError as error:
            others[name] = str(error)
            continue
        if SEGMENTS.fits(table):
            tables[name] = table
        else:
            others[name] = f"{table.source} has no column of distances."
    if not tables:
        return None
    for reason in others.values():
        context.warn("sheet left out", f"A sheet was left out. {reason}")
    first = next(iter(tables.values()))
    frames = {name: _under_headers_of(first, table) for name, table in tables.items()}
    if len(frames) == 1:
        return first
    if first.spelled(SHEET) is not None:
        raise InputError(f"{path} has several sheets, and a column called {SHEET}. Rename that.")
    _refuse_copies(path, frames)
    context.notes.append(
        f"Stacked {count(len(frames), 'sheet')} of {path}: {listing(frames)}. Their names are the "
        f"column {SHEET!r}, which can serve as the subject or the group."
    )
    frame = pd.concat(frames, names=[SHEET]).reset_index(SHEET).reset_index(drop=True)
    lines = np.concatenate([table.lines for table in tables.values()])
    return replace(first, source=str(path), frame=frame, lines=lines, is_stacked=True)


def _under_headers_of(first: SourceTable, table: SourceTable) -> pd.DataFrame:
    """A sheet's cells under the first sheet's headers, which it must share but for spelling."""
    wanted, own = _by_meaning(first), _by_meaning(table)
    if wanted.keys() != own.keys() or len(own) < len(table.frame.columns):
        raise InputError(
            f"{table.source} has the columns {listing(table.frame)}, but {first.source} has "
            f"{listing(first.frame)}. Give them the same columns and units, or choose one with "
            "`sheet=`."
        )
    return table.frame.rename(columns={own[key]: wanted[key] for key in own})[list(first.frame)]


def _by_meaning(table: SourceTable) -> dict[tuple[str, str], str]:
    units = {header: table.unit(header) or "" for header in table.frame}
    return {(split_header(h)[0], unit_symbol(unit) or unit): h for h, unit in units.items()}


def _refuse_copies(path: Path, frames: dict[str, pd.DataFrame]) -> None:
    """Refuse a sheet that gathers the others, or a copy of one: its spines would count twice."""
    rows = pd.concat({name: frame.astype(str).drop_duplicates() for name, frame in frames.items()})
    repeats = rows.duplicated(keep=False).groupby(level=0, sort=False).agg(["mean", "sum"])
    if len(copies := repeats.index[(repeats["mean"] > 0.9) & (repeats["sum"] > 2)]):
        raise InputError(
            f"In {path}, the rows of the sheets {listing(copies)} are also on other sheets. Remove "
            "the copies, or choose one sheet with `sheet=`."
        )
