"""The statistics that Imaris exports for spines and spots, which go with a skeleton."""

from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from dlnr.errors import InputError
from dlnr.io.context.headers import split_header, unit_symbol
from dlnr.io.drafts.draft import Draft
from dlnr.io.formats.format import TableSchema
from dlnr.io.tables.table import Coordinates, SourceTable
from dlnr.phrases import count, listing

# The best first: where a spine leaves its dendrite, its middle, and its tip.
_POSITIONS = ["Spine Attachment Pt Position", "Spine Position", "Spine Terminal Pt Position"]


def spine_statistics(table: SourceTable, _: Draft) -> SourceTable:
    """One row for each spine or spot, at the best position that it has."""
    if table.has_position() or table.has("node"):
        return table
    columns = [table.spelled(name) for name in ("variable", "value", "id")]
    if None not in columns and not table.has("edge"):
        table = _widened(table, *columns)
    values, unit = np.full((len(table), 3), np.nan), None
    used: list[Any] = []
    for name in _POSITIONS:
        headers = [table.spelled(split_header(f"{name} {axis}")[0]) for axis in "XYZ"]
        if None in headers:
            continue
        rows = np.isnan(values[:, 0]) & ~np.any([table.blank(h) for h in headers], axis=0)
        if rows.any():
            values[rows] = table.take(rows).position_in(headers).values
            used, unit = used + headers, table.unit(headers[0]) or _stated_unit(table)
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


def _stated_unit(table: SourceTable) -> str | None:
    header = table.spelled("unit")
    return None if header is None else unit_symbol(table.labels(header)[0])


def _widened(table: SourceTable, variable: Any, value: Any, identity: Any) -> SourceTable:
    """Pivot from long format, with a row for each statistic, to a row for each object."""
    names = pd.Series(table.labels(variable))
    placed = names.str.fullmatch(r"(Spine .*)?Position X", case=False).to_numpy(bool)
    if not placed.any():
        raise InputError(
            f"{table.source} has Imaris's statistics, but no position of a spine or a spot. "
            "Turn on the position statistics in Imaris, and export again."
        )
    category = table.spelled("category")
    kind = np.full(len(table), "") if category is None else table.labels(category)
    kinds = list(dict.fromkeys(kind[placed]))
    if len(kinds) > 1:
        table.context.warn(
            "several kinds of object", f"Of the objects {listing(kinds)}, only the first were read."
        )
    rows = (kind == kinds[0]) & ~table.blank(identity)
    table, names = table.take(rows), names[rows].reset_index(drop=True)
    if (channel := table.spelled("channel")) is not None:
        names += [f" Ch={number}" if number else "" for number in table.labels(channel)]
    spine, ids = pd.factorize(table.ids(identity))
    long = pd.DataFrame({"spine": spine, "name": names, "value": table.frame[value]})
    again = long.duplicated(["spine", "name"]).to_numpy()
    problem = "for which this position was given before. Export one image and one reference frame."
    is_position = names.str.contains("Position [XYZ]$", case=False).to_numpy(bool)
    table.refuse(again & is_position, identity, problem)
    if again.any():
        repeated = names[again].unique()
        table.context.notes.append(
            f"Left out {listing(repeated, 5)}, with several values for one id."
        )
        long = long[~names.isin(repeated)]
    wide = long.pivot(index="spine", columns="name", values="value").reindex(range(len(ids)))
    wide = wide[long["name"].unique()].rename_axis(index=None, columns=None)
    first = np.unique(spine, return_index=True)[1]
    for header in filter(None, (identity, table.spelled("filamentid"), table.spelled("time"))):
        wide[header] = table.frame[header].to_numpy()[first]
    if (time := table.spelled("time")) is not None and wide[time].nunique() > 1:
        table.context.warn(
            "several time points",
            f"{table.source} has several time points. `select=` on {time!r} keeps one.",
        )
    units = {}
    if (unit := table.spelled("unit")) is not None:
        stated = dict(zip(names, table.labels(unit), strict=True))
        units = {name: symbol for name in stated if (symbol := unit_symbol(stated[name]))}
    table.context.notes.append(
        f"Gathered the statistics of {count(len(ids), 'object')} by their ids."
    )
    frame = wide if table.typed else wide.astype(object).where(wide.notna(), "")
    return replace(table, frame=frame, lines=table.lines[first], units=units)


def _refuse_as_network(table: SourceTable, *_: object) -> NoReturn:
    raise InputError(
        f"{table.source} has Imaris's statistics, but no skeleton. Export the filament as SWC, and "
        "give that file first and this one second."
    )


STATISTICS = TableSchema(
    columns="",
    fits=lambda table: all(map(table.spelled, ("variable", "value", "category"))),
    draft=_refuse_as_network,
)
