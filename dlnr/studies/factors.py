"""Which columns of a study's table are its group and its strata, and which others could be."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from dlnr.errors import InputError
from dlnr.io.context.headers import STUDY_ROLES, split_header
from dlnr.io.formats.distances import OWNER
from dlnr.io.tables.table import SourceTable
from dlnr.phrases import listing

_MOST_LEVELS = 8  # Of a column that could be a factor.


def factor_headers(table: SourceTable, named: Mapping[str, Any]) -> dict[str, Any]:
    """The headers of "group", "subject" and "strata", in a table with a row for each pattern.

    `named` has the headers that are known, or None. Without a group, the usual headers give it.
    """
    headers = {role: header for role, header in named.items() if header is not None}
    if "strata" in headers and list(headers.values()).count(headers["strata"]) > 1:
        raise InputError(f"`strata=` names {headers['strata']!r}, which has another role already.")
    free = [header for header in table.frame if header not in headers.values()]
    usual = [h for name in STUDY_ROLES["group"] for h in free if split_header(h)[0] == name]
    if "group" not in headers and usual:
        varying = [header for header in usual if len(set(table.merged_labels(header))) > 1]
        headers["group"], *others = varying or usual[:1]
        is_pair = len(others) == 1 and "strata" not in headers
        if is_pair and _varies_within(table, *varying) and _varies_within(table, *varying[::-1]):
            headers["strata"] = others[0]
            table.context.notes.append(
                f"{table.source} has two factors. {varying[0]!r} was taken as the group, and "
                f"{varying[1]!r} as the strata."
            )
    if "strata" in headers and "group" not in headers:
        raise InputError("`strata=` is a second factor. Name the first with `group=`.")
    for header in table.frame:
        if header not in headers.values() and _could_be_factor(table, header):
            _warn_of_unused(table, header, headers)
    return headers


def _varies_within(table: SourceTable, header: Any, other: Any) -> bool:
    """Whether a column has several labels within some level of another."""
    labels, levels = table.merged_labels(header), table.merged_labels(other)
    return len(set(zip(labels, levels, strict=True))) > len(set(levels))


def _could_be_factor(table: SourceTable, header: Any) -> bool:
    """Whether a column has a few repeated labels, which are not the numbers of cells or slices."""
    counts = pd.Series(table.merged_labels(header)).value_counts()
    is_numbered = all(re.search(r"\d", label) for label in counts.index if label)
    if is_numbered and OWNER.fullmatch(split_header(header)[0]):
        return False
    return len(counts) <= _MOST_LEVELS and (counts > 1).sum() > 1


def _warn_of_unused(table: SourceTable, header: Any, headers: Mapping[str, Any]) -> None:
    labels = table.merged_labels(header)
    if "group" not in headers:
        advice = f'To compare its levels, pass `group="{header}"`.'
    elif not _varies_within(table, header, headers["group"]):
        advice = f"It changes only with {headers['group']!r}, so their effects cannot be separated."
    else:
        instead = f" in place of {headers['strata']!r}" if "strata" in headers else ""
        advice = f'If it is a second factor, pass `strata="{header}"`{instead}.'
        if "subject" not in headers:
            advice += f' If it names the animals, pass `subject="{header}"`.'
    table.context.warn(
        "unused factor",
        f"The column {header!r} of {table.source} has {listing(dict.fromkeys(labels))}, and was "
        f"not used. {advice}",
    )
