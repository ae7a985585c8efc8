"""Parsing the cells of a table as numbers, ids, text or missing values."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from dlnr.io.tables.labels import as_typed

# Spreadsheets run text that starts like this; an apostrophe in front keeps it text.
FORMULA = re.compile(r"'*\s*[=+\-@]")

_NO_TEXT = {"", "NA"}
_NO_NUMBER = {"", "na", "n/a", "#n/a", "nan", "null"}
_SIGNS = str.maketrans("\u2212\uff0d\uff0b\uff0e", "--+.")  # The true minus, and full-width forms.
_TRUTH = {"true": True, "false": False}
_WHOLE = re.compile(r"[+-]?\d+")
_WHOLE_AS_FLOAT = re.compile(r"[+-]?\d+(\.0*|(\.\d*)?[eE][+-]?\d{1,2})")
_CODE = re.compile(r"0\d+")  # Leading zeros, as in 007, make a label of a number.
_WRAPPING = re.compile(r"np\.\w+|array|[\[\](){}]")
_NUMBER = {
    mark: re.compile(rf"[+-]?((\d+[{mark}]?\d*|[{mark}]\d+)(e[+-]?\d+)?|inf|infinity)", re.I)
    for mark in ".,"
}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} \xa0\u202f]\d{{3}})+([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


def number(cell: Any, decimal: str) -> float | None:
    """A cell's number, NaN if it is blank, or None if it holds something else.

    >>> number("1.234,5", ","), number("n/a", "."), number("1,5", ".")
    (1234.5, nan, None)
    """
    if not isinstance(cell, str):
        if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            return float(cell)
        return np.nan if pd.isna(cell) is True else None
    text = cell.strip() if cell.isascii() else cell.strip().translate(_SIGNS)
    if _NUMBER[decimal].fullmatch(text):
        return float(text.replace(",", "."))
    if _GROUPED[decimal].fullmatch(text):
        return float(re.sub(rf"[^\d{decimal}+-]", "", text).replace(",", "."))
    return np.nan if text.lower() in _NO_NUMBER else None


def is_blank(cell: Any) -> bool:
    """Whether a cell is empty, or says that its value is missing."""
    return cell.strip().lower() in _NO_NUMBER if isinstance(cell, str) else pd.isna(cell) is True


def each(function: Callable[[Any], Any], column: pd.Series) -> Any:
    """An array of the function's value for each cell, worked out once for each distinct one."""
    try:
        code, distinct = pd.factorize(column)
    except TypeError:  # Lists have no hash.
        code, distinct = np.arange(len(column)), column
    return np.array([*map(function, distinct.tolist()), function(None)], object)[code]


def unpack(cell: Any) -> list[Any]:
    """The values in a cell that holds several.

    >>> unpack("[6000  400    0]"), unpack("(1.5,-2)"), unpack("(1,5; -2,0)")
    (['6000', '400', '0'], ['1.5', '-2'], ['1,5', '-2,0'])
    """
    if not isinstance(cell, str):
        return list(cell) if isinstance(cell, list | tuple) or np.ndim(cell) == 1 else [cell]
    text = _WRAPPING.sub("", cell).strip()
    return re.split(r"\s*;\s*|\s*,\s+|\s+,?" if re.search(r"[\s;]", text) else ",", text)


def is_position(cell: Any) -> bool:
    """Whether a cell holds two or three numbers, and not one with a decimal comma."""
    if len(parts := unpack(cell)) not in (2, 3) or number(cell, ",") is not None:
        return False
    return all(any(number(part, mark) is not None for mark in ".,") for part in parts)


def decimal_marks(cells: Iterable[Any]) -> tuple[set[str], str | None]:
    """The decimal marks that unambiguous cells use, and the first ambiguous cell, if any.

    >>> decimal_marks(["1,234", "7"]), decimal_marks(["1,234", "0,5"])
    ((set(), '1,234'), ({','}, '1,234'))
    """
    proven, doubtful = set(), None
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            fitting = [mark for mark in ".," if number(cell, mark) is not None]
            if len(fitting) == 2:
                doubtful = doubtful or cell
            else:
                proven.update(fitting)
            if proven and doubtful:
                break
    return proven, doubtful


def identifier(cell: Any) -> Any:
    """A cell as an id, or None if it is blank. The spellings 12, "12" and "12.0" are one id."""
    if isinstance(cell, str):
        text = cell.strip()
        if _WHOLE.fullmatch(text) and not _CODE.fullmatch(text):
            return int(text)
        if _WHOLE_AS_FLOAT.fullmatch(text) and Decimal(text) == int(Decimal(text)):
            return int(Decimal(text))
        return None if text in _NO_TEXT else text
    if pd.isna(cell) is True:
        return None
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def id_text(cell: Any) -> str:
    """A cell's id as text, which is empty for a blank."""
    return "" if (value := identifier(cell)) is None else str(value)


def identifiers(cells: Iterable[Any]) -> pd.Index:
    """Cells as ids."""
    if isinstance(cells, pd.Series | np.ndarray) and cells.dtype == np.int64:
        return pd.Index(cells)
    ids = [identifier(cell) for cell in cells]
    whole = all(isinstance(value, int) and abs(value) < 2**63 for value in ids)
    return pd.Index(ids, dtype=np.int64 if whole else object, tupleize_cols=False)


def numeric_column(cells: list[Any], numbers: list[float]) -> pd.Series:
    """Cells that are all numbers or blank, as integers if they are written so, else as floats."""
    written = [str(cell) for cell, value in zip(cells, numbers, strict=True) if value == value]
    if not written or not all(_WHOLE.fullmatch(text) for text in written):
        return pd.Series(numbers, dtype=np.float64)
    if any(_CODE.fullmatch(text) or abs(int(text)) >= 2**63 for text in written):
        return text_column(cells)
    # Not by way of the floats, which would round the long ids of a connectome.
    whole = [int(c) if value == value else None for c, value in zip(cells, numbers, strict=True)]
    return pd.Series(whole, dtype=np.int64 if len(written) == len(cells) else "Int64")


def text_column(cells: list[Any]) -> pd.Series:
    """Cells as text, truth values or dates. Among text, only an empty cell is missing."""
    values = [None if cell == "" else cell for cell in cells]
    present = [value for value in values if not is_blank(value)]
    if present and all(str(value).lower() in _TRUTH for value in present):
        truths = [_TRUTH.get(str(value).lower()) for value in values]
        return pd.Series(truths, dtype=bool if len(present) == len(values) else "boolean")
    if any(isinstance(value, str) for value in values):
        values = [as_typed(value) or None for value in values]
    return pd.Series(values)


def unescape_formula(cell: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from running a cell as a formula."""
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell
