"""Workbooks with several sheets: one for each animal, or a design beside its notes."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from dlnr.errors import InputError
from dlnr.io.context.headers import STUDY_ROLES, split_header, unit_symbol
from dlnr.io.context.options import ReadContext
from dlnr.io.formats.distances import SEGMENTS
from dlnr.io.tables.table import SHEET, SourceTable
from dlnr.io.tables.table_files import read_table, unnamed_sheets
from dlnr.phrases import count, listing


def stacked(path: Path, part: str, context: ReadContext) -> SourceTable | None:
    """Stack the sheets that hold distances into one table, or else find a study's design sheet.

    None if the workbook has no such sheets, or one with the usual name for this part.
    """
    tables, others = {}, {}
    for name in unnamed_sheets(path, part):
        try:
            tables[name] = read_table(path, part, context, name)
        except InputError as error:
            others[name] = str(error)
    chosen = {name: table for name, table in tables.items() if SEGMENTS.fits(table)}
    if not chosen:
        designs = [table for table in tables.values() if table.spelled(*STUDY_ROLES["network"])]
        if part != "study" or len(designs) != 1:
            return None
        context.notes.append(f"The design is {designs[0].source}.")
        return designs[0]
    others |= {k: f"{tables[k].source} has no distances." for k in tables if k not in chosen}
    for reason in others.values():
        context.warn("sheet left out", f"A sheet was left out. {reason}")
    first = next(iter(chosen.values()))
    if len(chosen) == 1:
        return first
    if any(table.spelled(SHEET) for table in chosen.values()):
        raise InputError(f"{path} has several sheets, and a column called {SHEET}. Rename that.")
    frames = _under_common_headers(chosen)
    _refuse_copies(path, frames)
    context.notes.append(
        f"Stacked {count(len(frames), 'sheet')} of {path}: {listing(frames)}. Their names are the "
        f"column {SHEET!r}, which can serve as the subject or the group."
    )
    frame = pd.concat(frames, names=[SHEET]).reset_index(SHEET).reset_index(drop=True)
    frame = frame.astype(object).where(frame.notna(), "")
    lines = np.concatenate([table.lines for table in chosen.values()])
    units = {header: unit for table in chosen.values() for header, unit in table.units.items()}
    return replace(first, source=str(path), frame=frame, lines=lines, units=units, is_stacked=True)


def _under_common_headers(tables: dict[str, SourceTable]) -> dict[str, pd.DataFrame]:
    """Each sheet's cells, with each header in its first spelling."""
    first, frames = next(iter(tables.values())), {}
    spellings: dict[tuple[str, str], str] = {}
    for name, table in tables.items():
        headers = [spellings.setdefault(_meaning(table, h), h) for h in table.frame]
        if _measures(table) != _measures(first) or len(set(headers)) < len(headers):
            raise InputError(
                f"{table.source} has the columns {listing(table.frame)}, but {first.source} has "
                f"{listing(first.frame)}. Give them the same columns and units, or choose one with "
                "`sheet=`."
            )
        frames[name] = table.frame.set_axis(headers, axis=1)
    for header in spellings.values():
        if lacking := [name for name, frame in frames.items() if header not in frame]:
            first.context.warn(
                "column of some sheets",
                f"The column {header!r} is missing from the sheets {listing(lacking)}, where it "
                "counts as blank.",
            )
    return frames


def _meaning(table: SourceTable, header: str) -> tuple[str, str]:
    unit = table.unit(header) or ""
    return split_header(header)[0], unit_symbol(unit) or unit


def _measures(table: SourceTable) -> list[tuple[str, str]]:
    """The columns that all sheets must share."""
    headers = map(table.find, ("distance", "offset", "length", "segment_length"))
    return [_meaning(table, header) for header in headers if header is not None]


def _refuse_copies(path: Path, frames: dict[str, pd.DataFrame]) -> None:
    """Refuse a sheet that gathers the others, or a copy of one: its spines would count twice."""
    rows = pd.concat({name: frame.astype(str).drop_duplicates() for name, frame in frames.items()})
    repeats = rows.duplicated(keep=False).groupby(level=0, sort=False).agg(["mean", "sum"])
    if len(copies := repeats.index[(repeats["mean"] > 0.9) & (repeats["sum"] > 2)]):
        raise InputError(
            f"In {path}, the rows of the sheets {listing(copies)} are also on other sheets. Remove "
            "the copies, or choose one sheet with `sheet=`."
        )
