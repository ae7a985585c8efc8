"""The columns of a table as plain data, for dlnr's file format and for a round trip through R."""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from dlnr.errors import InputError

Encoded = dict[str, Any]  # One column, in the form that docs/format.md describes.


def encode_table(table: pd.DataFrame) -> list[Encoded]:
    """Each column's name, type and values, as arrays, lists and text."""
    return [{"name": name} | _encode(name, column) for name, column in table.items()]


def decode_table(columns: Sequence[Encoded]) -> pd.DataFrame:
    """The inverse of `encode_table`."""
    return pd.DataFrame({column["name"]: _decode(column) for column in columns})


def describe_columns(table: pd.DataFrame) -> str:
    """The names and types of the columns as JSON, for `restore_columns`."""
    described = []
    for name, column in table.head(0).items():
        described.append({"name": name if isinstance(name, str | int | float) else str(name)})
        with suppress(InputError):  # Levels such as intervals come back as R's text.
            described[-1] |= _encode(name, column)
    return json.dumps(described, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v))


def restore_columns(table: pd.DataFrame | None, description: str | None) -> pd.DataFrame | None:
    """Give the columns that R returns their described names, and their types where those fit."""
    described = json.loads(description or "[]")
    if table is None or len(described) != table.shape[1]:
        return table
    restored = {}
    for entry, (_, column) in zip(described, table.items(), strict=True):
        restored[entry["name"]] = column
        with suppress(TypeError, ValueError, AttributeError, KeyError):
            restored[entry["name"]] = _with_type(column, entry)
    return pd.DataFrame(restored)


def _with_type(column: pd.Series, entry: Encoded) -> pd.Series:
    if "level_dtype" in entry:  # Release 0.2 wrote this form into R's files.
        entry = entry | {"levels": {"values": entry["levels"], "dtype": entry["level_dtype"]}}
    if "levels" in entry:
        restored = _decode(entry | {"codes": column.cat.codes})
        levels = [list(map(str, one.cat.categories)) for one in (column, restored)]
        return restored if levels[0] == levels[1] else column
    if entry["dtype"] in ("object", "str"):
        return _decode(
            entry | {"values": column.astype(object).where(column.notna(), None).tolist()}
        )
    if isinstance(pd.api.types.pandas_dtype(entry["dtype"]), pd.DatetimeTZDtype):
        column = pd.to_datetime(column, utc=True)
    restored = _decode(entry | {"values": column})
    is_rounded = column.dtype.kind == "f" and not restored.astype(float).equals(column)
    return column if is_rounded else restored


def _encode(name: Any, column: pd.Series) -> Encoded:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        levels = _encode(name, pd.Series(dtype.categories))
        return {"codes": column.cat.codes.to_numpy(), "levels": levels, "ordered": dtype.ordered}
    if isinstance(dtype, pd.DatetimeTZDtype):
        return _encode(name, column.dt.tz_convert(None)) | {"zone": str(dtype.tz)}
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return {"values": column.to_numpy(), "dtype": str(dtype)}
    values = [None if v is pd.NA or v is pd.NaT else v for v in column.astype(object)]
    for value in values:
        if not (value is None or isinstance(value, (str, int, float, np.number, np.bool_))):
            raise InputError(
                f"Cannot save the column {name!r}, which holds a {type(value).__name__}. "
                "Convert it to numbers, text or pandas times."
            )
    return {"values": values, "dtype": str(dtype)}


def _decode(entry: Encoded) -> pd.Series:
    if "codes" in entry:
        levels = pd.Index(_decode(entry["levels"]))
        return pd.Series(pd.Categorical.from_codes(entry["codes"], levels, entry["ordered"]))
    # "str" is the default type for text from pandas 3 on; before, it would turn NaN into "nan".
    dtype = None if entry.get("dtype") == "str" else entry.get("dtype")
    column = pd.Series(entry["values"], dtype=dtype)
    return column.dt.tz_localize("UTC").dt.tz_convert(entry["zone"]) if "zone" in entry else column
