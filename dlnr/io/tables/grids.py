"""The raw cells of a delimited text file or a worksheet."""

import csv
import io
import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from dlnr.errors import InputError
from dlnr.files import unpacked_size
from dlnr.io.context.options import ReadContext
from dlnr.io.tables.access import check_size, parsing, read_text
from dlnr.io.tables.cells import unescape_formula

_SEPARATORS = "\t;|, "  # Of two that fit equally well, the first is taken.
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


class CellGrid(NamedTuple):
    """The rows that are not empty, and the line or row of the file at which each starts."""

    source: str
    rows: list[list[Any]]
    lines: list[int]
    separator: str | None  # None for a worksheet.


def text_grid(path: Path, context: ReadContext) -> CellGrid:
    """Split a text file at the separator that gives the most rows of one width."""
    text = re.sub(r"(?m)^```.*", "", read_text(path, context))
    if declared := re.match(r'"?sep=(.)"?\n', text, re.I):  # Excel's own hint.
        separator, text = declared[1], text[declared.end() - 1 :]
    elif _is_one_column(text[:100_000]):
        separator = "\t"
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _fit(text[:100_000], candidate))
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    grid = CellGrid(str(path), [], [], separator)
    reader, line, wrapped = _reader(text, separator, strict=True), 1, []
    try:
        for row in reader:
            if any(cells := [unescape_formula(cell.strip()) for cell in row]):
                grid.rows.append(cells)
                grid.lines.append(line)
            if reader.line_num > line:
                wrapped.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: a quotation mark is out of place ({error}). Close or remove it."
        ) from None
    if wrapped:
        context.warn(
            "quoted line break",
            f"{path}, line {wrapped[0]}: text in quotation marks runs on into the next line, and "
            "was read as one cell. If a mark is stray, it has swallowed rows: remove it.",
        )
    return grid


def _is_one_column(text: str) -> bool:
    """Whether the text is one column of numbers, so that a comma is a decimal mark."""
    header, *rows = text.strip().split("\n")[:200]
    single = all(re.fullmatch(r"\s*([+-]?\d*[.,]?\d+)?\s*", row) for row in rows)
    return bool(rows) and single and not re.search(r"[,;|]", header)


def _reader(text: str, separator: str, strict: bool) -> Any:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)


def _fit(text: str, separator: str) -> float:
    rows = islice(_reader(text, separator, strict=False), 200)
    widths = Counter(len(row) for row in rows if "".join(row).strip())
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    if width < 2:
        return 0
    # Spaces also occur inside cells and after other separators, so they are the last resort.
    return 0.5 if separator == " " else widths[width]


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    import openpyxl  # noqa: PLC0415  It is slow to import.

    with parsing(path, "an Excel workbook"):
        check_size(path, unpacked_size(path))
        with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
            yield book


def sheet_names(path: Path) -> list[str]:
    """The names of the worksheets that hold anything."""
    with _workbook(path) as book:
        return [sheet.title for sheet in book.worksheets if next(_filled_rows(sheet), None)]


def sheet_grid(path: Path, name: str) -> CellGrid:
    """The rows of a worksheet. Numbers and dates stay what they are, and merged cells fill down."""
    with _workbook(path) as book:
        filled = list(_filled_rows(book[name]))
        rows, lines = [row for _, row in filled], [line for line, _ in filled]
        _fill_merged(book[name], rows, lines)
    return CellGrid(f"{path}, sheet {name!r}", rows, lines, None)


def _fill_merged(sheet: Any, rows: list[list[Any]], lines: list[int]) -> None:
    """Copy each merged cell's value to the rows below, of those that hold anything else."""
    from openpyxl.utils.cell import range_boundaries  # noqa: PLC0415

    with sheet._get_source() as stream:  # In its fast mode, openpyxl does not list merged cells.
        ranges = set(_MERGED.findall(stream.read()))
    for cells in ranges:
        column, top, _, bottom = range_boundaries(cells.decode())
        first = bisect_left(lines, top)
        if lines[first : first + 1] == [top] and column <= len(rows[first]):
            for row in rows[first + 1 : bisect_right(lines, bottom)]:
                row += [""] * (column - len(row))
                row[column - 1] = rows[first][column - 1]


def _filled_rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # Some programs state too few rows.
    for line, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = [_trimmed(cell) for cell in row]
        if any(cell != "" for cell in cells):
            yield line, cells


def _trimmed(cell: Any) -> Any:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell).strip()
    return "" if cell is None else cell
