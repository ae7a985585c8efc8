"""The sheet of spine details that Neurolucida 360 and Neurolucida Explorer export."""

from dataclasses import replace
from pathlib import Path

from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft
from dlnr.io.formats.format import Format
from dlnr.io.tables.grids import sheet_names
from dlnr.io.tables.table import SourceTable
from dlnr.io.tables.table_files import BOOK_SUFFIXES, read_table


def spine_bases(table: SourceTable, _: Draft) -> SourceTable:
    """Place spines by their base, rather than by their head."""
    if table.has_position() or (header := table.spelled("basecoordinate")) is None:
        return table
    summary = table.blank(header)
    summary[summary] = ["Average:" in str(row) for row in table.frame[summary].to_numpy().tolist()]
    if summary.any():
        table.context.notes.append(f"Skipped the summary in {table.where(summary.argmax())}.")
        table = table.take(~summary)
    return replace(table, geometry=table.unpacked(header)._replace(unit="µm"))


def _details(source: object) -> list[str]:
    if not isinstance(source, Path) or source.suffix.lower() not in BOOK_SUFFIXES:
        return []
    return [name for name in sheet_names(source) if name.lower().startswith("spine details")]


def _rows(path: Path, part: str, context: ReadContext) -> SourceTable:
    names = _details(path)
    sheet = context.point_choice("sheet") or (names[0] if len(names) == 1 else None)
    return read_table(path, part, context, sheet)


WORKBOOK = Format(
    name="a workbook of Neurolucida's spine details",
    claims=lambda source: bool(_details(source)),
    rows=_rows,
)
