"""Tables of marks and edge attributes, as the arrays and lists that dlnr's format holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dlnr.errors import InputError


def table_parts(table: pd.DataFrame) -> list[dict[str, Any]]:
    """One dict for each column."""
    return [{"name": name} | _parts(name, column) for name, column in table.items()]


def table_from_parts(columns: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """The inverse of `table_parts`."""
    return pd.DataFrame({parts["name"]: _column(parts) for parts in columns})


def _parts(name: Any, column: pd.Series) -> dict[str, Any]:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        levels = _parts(name, pd.Series(dtype.categories))
        return {"codes": column.cat.codes.to_numpy(), "levels": levels, "ordered": dtype.ordered}
    if isinstance(dtype, pd.DatetimeTZDtype):
        return {"values": column.dt.tz_convert(None).to_numpy(), "zone": str(dtype.tz)}
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return {"values": column.to_numpy()}
    values = [None if v is pd.NA or v is pd.NaT else v for v in column.astype(object)]
    for value in values:
        if not (value is None or isinstance(value, (str, int, float, np.number, np.bool_))):
            raise InputError(
                f"Cannot save the column {name!r}, which holds a {type(value).__name__}. "
                "Convert it to numbers, text or pandas times."
            )
    return {"values": values, "dtype": str(dtype)}


def _column(parts: dict[str, Any]) -> pd.Series:
    if "codes" in parts:
        levels = pd.Index(_column(parts["levels"]))
        return pd.Series(pd.Categorical.from_codes(parts["codes"], levels, parts["ordered"]))
    # "str" is the default type for text from pandas 3 on; before, it would turn NaN into "nan".
    dtype = None if parts.get("dtype") == "str" else parts.get("dtype")
    column = pd.Series(parts["values"], dtype=dtype)
    return column.dt.tz_localize("UTC").dt.tz_convert(parts["zone"]) if "zone" in parts else column
