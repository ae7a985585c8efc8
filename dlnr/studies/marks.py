"""Spelling the marks of all a study's patterns alike."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from dlnr.errors import Caution
from dlnr.io.read import Reading
from dlnr.io.tables.labels import MOST_LABELS, SPELLINGS, first_spellings, is_text


def with_common_marks(readings: Sequence[Reading], notes: list[str]) -> list[Reading]:
    """Respell the marks' names and labels in all readings as they are first spelled in any."""
    original = [reading.pattern.marks for reading in readings]
    tables = _with_common_names(original, notes)
    for name in dict.fromkeys(name for table in tables for name in table):
        columns = {k: table[name] for k, table in enumerate(tables) if name in table}
        if not any(map(is_text, columns.values())):
            continue
        # The types 1 and 2 are numbers in a file that has no other, and text beside "2b".
        for k, column in columns.items():
            if column.dtype.kind in "iu":
                columns[k] = column.astype("string").astype(object).where(column.notna(), None)
        columns = {k: column for k, column in columns.items() if is_text(column)}
        labels = dict.fromkeys(label for c in columns.values() for label in c.dropna().unique())
        if len(labels) <= MOST_LABELS:
            first = first_spellings(labels, f"the mark {name!r}", notes)
            for k, column in columns.items():
                tables[k] = tables[k].assign(**{name: respelled(column, first)})
    return [
        replace(
            reading,
            pattern=reading.pattern if new.equals(old) else reading.pattern.with_marks(new),
            warnings=without_spellings(reading.warnings),
        )
        for reading, old, new in zip(readings, original, tables, strict=True)
    ]


def _with_common_names(tables: list[pd.DataFrame], notes: list[str]) -> list[pd.DataFrame]:
    """Rename "Type" to "type", unless some table has both."""
    names = [name for table in tables for name in table]
    said: list[str] = []
    first = first_spellings(names, "the marks' names", said)
    renamed = [table.rename(columns=first) for table in tables] if first else tables
    if any(table.columns.has_duplicates for table in renamed):
        return list(tables)
    notes += said
    return list(renamed)


def respelled(column: pd.Series, spellings: dict[str, str]) -> pd.Series:
    """Replace each label by its entry in `spellings`, if any. Categories keep their order."""
    if not column.isin(spellings).any():
        return column
    values = column.astype(object).replace(spellings)
    if isinstance(column.dtype, pd.CategoricalDtype):
        order = dict.fromkeys(spellings.get(label, label) for label in column.cat.categories)
        return values.astype(pd.CategoricalDtype(list(order), column.cat.ordered))
    return values.astype(column.dtype)


def without_spellings(warnings: Sequence[str]) -> tuple[str, ...]:
    """Drop the warnings about a mark's different spellings, which a study merges."""
    return tuple(w for w in warnings if not (isinstance(w, Caution) and w.kind == SPELLINGS))
