"""Labels of groups, animals and types, and finding those that differ only in spelling."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from dlnr.io.context.headers import folded
from dlnr.io.context.options import ReadContext

MOST_LABELS = 1000  # A column with more distinct values holds ids, not types.
SPELLINGS = "spellings of a mark"  # The kind of a warning that a study resolves by merging them.

_ALLELES = re.compile(r"([a-z])/?\1", re.I)
_SPACES = re.compile(r"(?<!\d) | (?!\d)")
_LEADING_ZEROS = re.compile(r"(?<!\d)(?<!\d[.,])0+(?=\d)")
_PUNCTUATION = re.compile(r"(?<=[^\W\d])[-_](?=\w)|\.0*$")


def as_typed(cell: Any) -> str:
    """A cell's label. Only an empty cell has none.

    >>> [as_typed(cell) for cell in ("NA", " 1.10", 4.0, None)]
    ['NA', '1.10', '4', '']
    """
    if pd.isna(cell) is True:
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def spelling_key(label: str) -> str:
    """A label without differences of case, spaces and leading zeros.

    >>> [spelling_key(label) for label in ("Mouse 01", "1.05", "1 2", "Aa")]
    ['mouse1', '1.05', '1 2', 'Aa']
    """
    if _ALLELES.fullmatch(label):  # The genotypes AA, Aa and aa differ only in case.
        return label
    return _SPACES.sub("", _LEADING_ZEROS.sub("", " ".join(folded(label).split())))


def first_spellings(labels: Iterable[str], what: str, notes: list[str]) -> dict[str, str]:
    """Map each later spelling of a label to its first. Adds a note if there are any."""
    if alike := _alike(labels, spelling_key):
        notes.append(
            f"In {what}, spellings that differ only in case, spaces or leading zeros count as "
            f"one: {_listed(alike)}."
        )
    return {label: first for first, *others in alike for label in others}


def is_text(column: pd.Series) -> bool:
    """Whether a column holds text, perhaps as categories."""
    return column.dtype.kind == "O" and pd.api.types.infer_dtype(column.astype(object)) == "string"


def check_labels(table: pd.DataFrame, context: ReadContext, are_marks: bool = False) -> None:
    """Warn of labels that look like one, and count as two."""
    for name, column in table.items():
        if not is_text(column) or len(labels := column.dropna().unique()) > MOST_LABELS:
            continue
        if alike := _alike(labels, lambda label: _PUNCTUATION.sub("", spelling_key(label))):
            can_merge = all(len(set(map(spelling_key, group))) == 1 for group in alike)
            context.warn(
                SPELLINGS if are_marks and can_merge else "similar labels",
                f"The column {name!r} has both {_listed(alike)}, which count as different values. "
                "If they are the same, spell them alike.",
            )


def _alike(labels: Iterable[str], key: Callable[[str], str]) -> list[list[str]]:
    groups = defaultdict(list)
    for label in dict.fromkeys(labels):
        groups[key(label)].append(label)
    return [group for group in groups.values() if len(group) > 1]


def _listed(alike: list[list[str]]) -> str:
    shown = "; ".join(" and ".join(map(repr, group)) for group in alike[:5])
    return f"{shown}; and {len(alike) - 5:,} more" if len(alike) > 5 else shown
