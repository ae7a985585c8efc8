"""Generic tables: delimited text, Excel workbooks and DataFrames."""

from pathlib import Path

import pandas as pd

from dlnr.io.context.options import ReadContext
from dlnr.io.formats.format import Format
from dlnr.io.formats.stacked_sheets import stacked
from dlnr.io.tables.access import is_text_file
from dlnr.io.tables.grids import sheet_names
from dlnr.io.tables.table import SourceTable
from dlnr.io.tables.table_files import BOOK_SUFFIXES, companion, read_table


def _sheet(path: Path, part: str, context: ReadContext) -> SourceTable:
    if part not in ("edges", "study"):
        sheet = context.point_choice("sheet") if part == "points" else None
    elif not (sheet := context.option("sheet")):
        table = stacked(path, part, context)
        if table is not None:
            return table
    return read_table(path, part, context, sheet)


FRAME = Format(
    name="a DataFrame",
    is_object=True,
    claims=lambda source: isinstance(source, pd.DataFrame),
    network=lambda frame, context: SourceTable.of(frame, "the network's DataFrame", context),
    rows=lambda frame, part, context: SourceTable.of(frame, f"the DataFrame of {part}", context),
)
WORKBOOK = Format(
    name="an Excel workbook",
    suffixes=BOOK_SUFFIXES,
    network=lambda path, context: _sheet(path, "edges", context),
    rows=_sheet,
    companion=companion,
    holds_network=lambda path: "edges" in map(str.lower, sheet_names(path)),
)
TEXT = Format(
    name="a text table",
    suffixes=(".csv", ".tsv", ".txt", ".tab", ".dat"),
    claims=lambda source: isinstance(source, Path) and is_text_file(source),
    network=lambda path, context: read_table(path, "edges", context),
    rows=read_table,
    companion=companion,
)
