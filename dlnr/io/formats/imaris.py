"""The statistics that Imaris exports for spines and spots, which go with a skeleton."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dlnr.arrays import Bools
from dlnr.errors import InputError
from dlnr.io.context.headers import split_header, unit_symbol
from dlnr.io.drafts.draft import Draft
from dlnr.io.tables import cells
from dlnr.io.tables.labels import as_typed
from dlnr.io.tables.table import Coordinates, SourceTable
from dlnr.phrases import count, listing

# The best first: where a spine leaves its dendrite, its middle, and its tip.
_POSITIONS = ["Spine Attachment Pt Position", "Spine Position", "Spine Terminal Pt Position"]
_POSITION, _BARE_POSITION = "(Spine .*)?Position [XYZ]", re.compile("(spine.*)?position[xyz]")
_LONG = ("variable", "value", "id")  # The columns of a table with a row for each statistic.
_KINDS = {"Spine", "Spot", "Dendrite", "Filament", "Point", "Surface", "Cell", "Nucleus", "Vesicle"}
_GIVEN_BEFORE = "for which this was given before. Export one image and one reference frame."


def spine_statistics(table: SourceTable, _: Draft) -> SourceTable:
    """One row for each spine or spot, at the best position that it has."""
    if table.has("node") or table.position_is_named():
        return table
    axes = [h for h in table.frame if _BARE_POSITION.fullmatch(split_header(h)[0])]
    if all(map(table.spelled, _LONG)) and not (table.has("edge") or table.has_position()):
        if not _matches(variables(table), _POSITION).any():
            raise InputError(
                f"{table.source} has Imaris's statistics, but no position of a spine or a spot. "
                "Turn on the position statistics in Imaris, and export again."
            )
        table = pivoted(table, _POSITION)
    elif axes and (table.spelled("unit") is not None or not table.has_position()):
        table = _checked_wide(table, axes)
    if table.has_position():
        return table
    values, unit = np.full((len(table), 3), np.nan), None
    used: list[Any] = []
    for name in _POSITIONS:
        headers = [table.spelled(split_header(f"{name} {axis}")[0]) for axis in "XYZ"]
        if None in headers:
            continue
        rows = np.isnan(values[:, 0]) & ~np.any([table.blank(h) for h in headers], axis=0)
        if rows.any():
            values[rows] = table.take(rows).position_in(headers).values
            used, unit = used + headers, table.unit(headers[0])
            if name != _POSITIONS[0]:
                table.context.warn(
                    "no attachment point",
                    f"{table.source} has no attachment point for {rows.sum():,} of "
                    f"{count(len(table), 'spine')}, so their {name!r} was moved to the nearest "
                    "dendrite. Where dendrites are close, that may be the wrong one.",
                )
    if not used:
        return table
    problem = "and the spine has no other position. Export all position statistics."
    table.refuse(np.isnan(values[:, 0]), used[-1], problem)
    return replace(table, geometry=Coordinates(values, unit, None, used))


def _checked_wide(table: SourceTable, headers: list[Any]) -> SourceTable:
    """A table with a row for each object, whose position is in `headers`, with its units."""
    table = table.take(_of_one_kind(table, np.ones(len(table), bool)))
    if (identity := table.spelled("id")) is not None:
        table.refuse(table.ids(identity).duplicated(), identity, _GIVEN_BEFORE)
    _check_times(table)
    unit = _units(table, np.zeros(len(table))).get(0)
    if not unit and (header := table.spelled("unit")) is not None and any(table.text(header)):
        stated = listing(dict.fromkeys(table.text(header)))
        table.context.warn("unknown unit", f"{table.source} has the unknown unit {stated}.")
    unstated = [header for header in headers if unit and not table.unit(header)]
    return replace(table, units=table.units | dict.fromkeys(unstated, unit or ""))


def pivoted(table: SourceTable, wanted: str) -> SourceTable:
    """Pivot to a row for each object, of the kind that has the statistics that match `wanted`."""
    value, identity = table.spelled("value"), table.spelled("id")
    is_wanted = _matches(variables(table), wanted)
    table = table.take(_of_one_kind(table, is_wanted) & ~table.blank(identity))
    names = pd.Series(variables(table), dtype=object)
    if (channel := table.spelled("channel")) is not None:
        names += [f" Ch={number}" if number else "" for number in table.id_text(channel)]
    owner, ids = pd.factorize(table.ids(identity))
    long = pd.DataFrame({"owner": owner, "name": names, "value": table.frame[value]})
    again = long.duplicated(["owner", "name"]).to_numpy()
    table.refuse(again & _matches(names, wanted), identity, _GIVEN_BEFORE)
    if again.any():
        repeated = names[again].unique()
        table.context.notes.append(
            f"Left out {listing(repeated, 5)}, with several values for one id."
        )
        long = long[~names.isin(repeated)]
    wide = long.pivot(index="owner", columns="name", values="value").reindex(range(len(ids)))
    wide = wide[long["name"].unique()].rename_axis(index=None, columns=None)
    first = np.unique(owner, return_index=True)[1]
    for header in filter(None, (identity, table.spelled("filamentid"), table.spelled("time"))):
        wide[header] = table.frame[header].to_numpy()[first]
    _check_times(table)
    table.context.notes.append(
        f"Gathered the statistics of {count(len(ids), 'object')} by their ids."
    )
    frame = wide if table.typed else wide.astype(object).where(wide.notna(), "")
    return replace(table, frame=frame, lines=table.lines[first], units=_units(table, names))


def variables(table: SourceTable) -> Any:
    """The name of each row's statistic."""
    column = table.frame[table.spelled("variable")]
    return cells.each(lambda cell: " ".join(as_typed(cell).split()), column)


def _matches(names: Any, pattern: str) -> Bools:
    return pd.Series(names, dtype=object).str.fullmatch(pattern, case=False).to_numpy(bool)


def _of_one_kind(table: SourceTable, wanted: Bools) -> Bools:
    """The rows of the first kind of object, such as spines or spots, among the wanted rows."""
    category = table.spelled("category")
    kind = np.full(len(table), "", object) if category is None else table.text(category)
    kinds = list(dict.fromkeys(kind[wanted]))
    if len(kinds) > 1 and not set(kinds) <= _KINDS:  # The column holds the user's own classes.
        return np.ones(len(table), bool)
    if len(kinds) > 1:
        table.context.warn(
            "several kinds of object", f"Of the objects {listing(kinds)}, only the first were read."
        )
    return pd.Series(kind).isin(kinds[:1]).to_numpy()


def _check_times(table: SourceTable) -> None:
    if (time := table.spelled("time")) is not None and len(set(table.id_text(time)) - {""}) > 1:
        table.context.warn(
            "several time points",
            f"{table.source} has several time points. `select=` on {time!r} keeps one.",
        )


def _units(table: SourceTable, statistic: Any) -> dict[Any, str]:
    """The unit of each statistic that is a length, from the column of units."""
    if (header := table.spelled("unit")) is None:
        return {}
    symbols = pd.Series(cells.each(lambda cell: unit_symbol(str(cell)), table.frame[header]))
    first = symbols.groupby(np.asarray(statistic)).transform("first")
    differs = (symbols.notna() & (symbols != first)).to_numpy()
    table.refuse(differs, header, "unlike in an earlier row. Export all in one unit.")
    return {name: unit for name, unit in zip(statistic, symbols, strict=True) if pd.notna(unit)}
