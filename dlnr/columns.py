"""A table's names and types as plain data, so that they survive a trip through R or a file."""

from typing import Any

import pandas as pd


def describe_columns(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The name and type of each column, with the levels of a categorical one."""
    described = []
    for name, column in table.items():
        entry: dict[str, Any] = {"name": _plain(name), "dtype": str(column.dtype)}
        if isinstance(column.dtype, pd.CategoricalDtype):
            levels = column.cat.categories
            entry["levels"] = [_plain(level) for level in levels]
            entry |= {"level_dtype": str(levels.dtype), "ordered": bool(column.cat.ordered)}
        described.append(entry)
    return described


def restore_columns(
    table: pd.DataFrame | None, described: list[dict[str, Any]] | None
) -> pd.DataFrame | None:
    """Give columns back their names and types, as far as their values still fit those."""
    if table is None or described is None or len(described) != table.shape[1]:
        return table
    columns = zip(described, table.items(), strict=True)
    return pd.DataFrame({entry["name"]: _restored(column, entry) for entry, (_, column) in columns})


def _restored(column: pd.Series, entry: dict[str, Any]) -> Any:
    try:
        if "levels" in entry:
            levels = pd.Index(entry["levels"], dtype=object)
            if entry["level_dtype"] != "interval" and not entry["level_dtype"].startswith(
                "interval["
            ):
                levels = _as_type(pd.Series(levels), entry["level_dtype"])
            if list(map(str, column.cat.categories)) != list(map(str, levels)):
                return column
            return pd.Categorical.from_codes(column.cat.codes, levels, entry["ordered"])
        return _as_type(column, entry["dtype"])
    except (TypeError, ValueError, AttributeError):
        return column


def _as_type(column: pd.Series, dtype: str) -> pd.Series:
    if dtype in ("object", "str"):  # Each version of pandas has its own type for text.
        values = column.astype(object).where(column.notna(), None)
        return values if dtype == "object" else pd.Series(values.tolist())
    if dtype.startswith("datetime64[") and "," in dtype:
        column = pd.to_datetime(column, utc=True)
    restored = column.astype(dtype)
    if pd.api.types.is_float_dtype(column) and not restored.astype(float).equals(column):
        return column
    return restored


def _plain(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    return value if isinstance(value, (str, int, float, bool)) else str(value)
