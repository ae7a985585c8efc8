"""Writing tables in which numbers stay exact and text stays text."""

import datetime
import re
import warnings
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dlnr.errors import DlnrWarning, InputError
from dlnr.files import PathLike, replacing
from dlnr.io.tables.cells import FORMULA

SEPARATORS = {".csv": ",", ".tsv": "\t"}

_MAX_ROWS, _MAX_COLUMNS, _MAX_TEXT = 1_048_575, 16_384, 32_767  # Excel's, below the header.
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_table(frame: pd.DataFrame, path: PathLike) -> None:
    """Write a table without its index, as CSV or TSV by the path's suffix.

    Floats keep every digit. Text that a spreadsheet would run as a formula gets an apostrophe in
    front, which dlnr's readers take off again. The file appears whole or not at all.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_table(pd.DataFrame({"note": ["=1+1"], "size": [-0.1]}), Path(folder, "a.csv"))
    ...     Path(folder, "a.csv").read_text()
    "note,size\\n'=1+1,-0.1\\n"
    """
    with replacing(path) as temporary:
        write_text(frame, temporary)


def write_text(frame: pd.DataFrame, path: Path) -> None:
    """Write CSV or TSV straight to `path`."""
    safe = frame.copy()
    for k, (_, column) in enumerate(frame.items()):
        if column.dtype.kind not in "iufbM":
            safe.isetitem(
                k, pd.Series([_escape_formula(cell) for cell in column], frame.index, object)
            )
    safe.columns = pd.Index([_escape_formula(str(name)) for name in frame.columns])
    safe.to_csv(path, sep=SEPARATORS[path.suffix.lower()], index=False, lineterminator="\n")


def _escape_formula(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # A lone carriage return would go unquoted, and start a new row.
    text = cell.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if FORMULA.match(text) else text


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: PathLike) -> None:
    """Write each table as a worksheet."""
    import openpyxl  # noqa: PLC0415  It is slow to import.

    for name, frame in sheets.items():
        texts = frame.select_dtypes(exclude="number").to_numpy().ravel()
        longest = max((len(str(cell)) for cell in texts), default=0)
        if len(frame) > _MAX_ROWS or frame.shape[1] > _MAX_COLUMNS or longest > _MAX_TEXT:
            raise InputError(f"The sheet {name!r} is more than Excel holds. Write .csv instead.")
    with replacing(path) as temporary, temporary.open("wb") as stream:
        book = openpyxl.Workbook(write_only=True)
        for name, frame in sheets.items():
            sheet = book.create_sheet(name)
            sheet.append([_cell(sheet, str(header)) for header in frame.columns])
            for row in frame.itertuples(index=False, name=None):
                sheet.append([_cell(sheet, value) for value in row])
        book.save(stream)


def _cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell  # noqa: PLC0415

    if pd.isna(value) is True:
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, datetime.date) and getattr(value, "tzinfo", None) is None:
        return value
    # Excel keeps 15 digits of a whole number. Left to itself, openpyxl would write 16 digits of a
    # float, one too few, and make a formula of text that starts with "=".
    if isinstance(value, Integral):
        text, is_number = str(value), abs(int(value)) < 10**15
    elif isinstance(value, Real):
        text, is_number = repr(float(value)), bool(np.isfinite(float(value)))
    else:
        text, is_number = _NOT_IN_XML.sub("\ufffd", str(value)), False
        if text != str(value):
            message = f"A workbook cannot hold a character of {value!r:.60}, so it was replaced."
            warnings.warn(message, DlnrWarning, stacklevel=2)
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "n" if is_number else "s"
    return cell
