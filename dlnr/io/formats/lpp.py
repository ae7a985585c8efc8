"""R's own files: spatstat's lpp, linnet and ppp, stlnpp's stlpp, and data frames."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dlnr.errors import InputError
from dlnr.geometry.snap import nearest_segments
from dlnr.io.context.headers import unit_symbol
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft, DraftPoints, chords
from dlnr.io.drafts.space import plain_space
from dlnr.io.formats.format import Format
from dlnr.io.tables.access import parsing
from dlnr.io.tables.r_objects import R_SUFFIXES, RFile, RValue, plain_frame
from dlnr.io.tables.table import SourceTable
from dlnr.phrases import count, listing

_PLACE_COLUMNS = ["x", "y", "seg", "tp"]
_PATTERNS = ("lpp", "stlpp")
# Classes that are not read, and the R code that exports an object x of each.
_EXPORTS = {
    "sf": 'sf::st_write(x, "x.gpkg")',
    "sfc": 'sf::st_write(x, "x.gpkg")',
    "sfnetwork": 'sf::st_write(sf::st_as_sf(x, "edges"), "x.gpkg")',
    "SSN": 'sf::st_write(x$edges, "x.gpkg")',
    "rivernetwork": 'sf::st_write(sf::st_sfc(lapply(x$lines, sf::st_linestring)), "x.gpkg")',
    "SpatialLinesDataFrame": 'sf::st_write(sf::st_as_sf(x), "x.gpkg")',
    "SpatialPointsDataFrame": 'sf::st_write(sf::st_as_sf(x), "x.gpkg")',
    "igraph": 'igraph::write_graph(x, "x.graphml", "graphml")',
    "neuron": 'nat::write.neuron(x, "x.swc")',
}
# Classes that may hold a pattern or a network, and the R code that takes it out of an object x.
_CONTAINERS = {
    "hyperframe": "x$column[[1]]",
    "lppm": "x$X",
    **dict.fromkeys(["linim", "linfun", "lintess", "psp"], "as.linnet(x)"),
    **dict.fromkeys(["splitppx", "solist", "anylist", "listof", "list"], "x[[1]]"),
}


def _chosen(path: Path, ranks: Sequence[Sequence[str]], part: str, context: ReadContext) -> RValue:
    file = RFile(path)
    ranks = [*ranks, ["data.frame", *_EXPORTS], list(_CONTAINERS)]
    if not any(map(file.names_of, ranks)):
        found = listing(kinds[0] for kinds in file.classes.values() if kinds)
        raise InputError(
            f"{path} holds no {', '.join(ranks[0])}, linnet or data frame (classes found: "
            f"{found}). In R, save one with saveRDS."
        )
    name = ""
    if name not in file.classes:
        wanted = context.point_choice("name") if part == "points" else context.option("name")
        name = file.choose(ranks, wanted, "`point_name=`" if part == "points" else "`name=`")
    if unread := [kind for kind in file.classes[name] if kind in _EXPORTS]:
        raise InputError(
            f"{path} holds an object of R's class {unread[0]}, which dlnr does not read. In R, "
            f"export it with {_EXPORTS[unread[0]]}, where x is the object, and give that file."
        )
    held = [kind for kind in file.classes[name] if kind in _CONTAINERS]
    if held and name not in file.names_of([kind for rank in ranks[:-1] for kind in rank]):
        raise InputError(
            f"{path} holds an object of R's class {held[0]}, which dlnr does not read. In R, save "
            f'one pattern or network of it, as in saveRDS({_CONTAINERS[held[0]]}, "x.rds"), where '
            "x is the object, and give that file."
        )
    chosen = file.convert(name)
    if file.through_r:
        context.notes.append(
            f"{path} holds objects that only R reads, so R took the data out of it."
        )
    return chosen


def _draft(path: Path, context: ReadContext) -> Draft | SourceTable:
    source, classes, obj = _chosen(path, [_PATTERNS, ["linnet"]], "network", context)
    with parsing(path, "an R file with an lpp or a linnet"):
        if "data.frame" in classes:
            return _table(obj, source, context)
        draft = _network(obj.get("domain", obj), source, context)
        if "data" not in obj:
            return draft
        return replace(draft, points=_placed(_data(obj["data"], source, context), draft))


def _rows(path: Path, part: str, context: ReadContext) -> SourceTable:
    source, classes, obj = _chosen(path, [[*_PATTERNS, "ppp"]], part, context)
    with parsing(path, "an R file with points"):
        if "data.frame" in classes:
            return _table(obj, source, context)
        if "ppp" not in classes:  # Its segments are those of its own network.
            table = _data(obj["data"], source, context)
            return replace(table, frame=table.others(["seg", "tp"]))
        frame = pd.concat([plain_frame({"x": obj["x"], "y": obj["y"]}), _marks(obj)], axis=1)
        return SourceTable.of(_with_type(frame), source, context)


def _table(frame: pd.DataFrame, source: str, context: ReadContext) -> SourceTable:
    units = {name: unit_symbol(unit) or unit for name, unit in frame.attrs["units"].items()}
    return replace(SourceTable.of(plain_frame(frame), source, context), units=units)


def _marks(obj: Mapping[str, Any]) -> pd.DataFrame:
    marks = obj.get("marks")
    return plain_frame(marks if isinstance(marks, pd.DataFrame | None) else {"marks": marks})


def _network(linnet: Mapping[str, Any], source: str, context: ReadContext) -> Draft:
    vertices = np.column_stack([linnet["vertices"]["x"], linnet["vertices"]["y"]]).astype(float)
    edges = np.column_stack([linnet["from"], linnet["to"]]).astype(np.int64) - 1
    units = linnet["window"].get("units") or {}
    unit = str(units["plural"][0]) if "plural" in units else "units"
    if (multiplier := float(units.get("multiplier", [1])[0])) != 1:
        unit = f"× {multiplier:g} {unit}"
        if context.option("scale") is None:
            context.warn(
                "multiple of a unit",
                f"Lengths in {source} are in units of {unit[2:]}, as spatstat has them. "
                f"`scale={multiplier:g}` with `unit=` converts them.",
            )
    space = plain_space(None if unit == "units" else unit_symbol(unit) or unit, context)
    vertices = space.convert(vertices)
    context.notes.append(
        f"Read {count(len(vertices), 'vertex', 'vertices')} and {count(len(edges), 'edge')} from "
        f"{source}. They count from 0 here, and from 1 in R."
    )
    data, origin, factor = _marks(linnet["lines"]).reindex(range(len(edges))), linnet["dlnr"], None
    if "root_columns" in origin and np.array_equal(origin["drawing"]["segments"], edges + 1):
        data = data.join(plain_frame(origin["root_columns"]))
        now = [linnet["vertices"][axis] for axis in "xy"]
        if space.axes is None and np.array_equal(origin["drawing"]["places"][:2], now):
            factor = space.scale
    return Draft(
        source=source,
        space=space,
        vertices=vertices,
        edges=edges,
        lengths=chords(vertices, edges),
        edge_data=data,
        vertex_ids=pd.RangeIndex(len(vertices)),
        arbitrary=True,
        length_factor=factor,
    )


def _data(hyperframe: Mapping[str, Any], source: str, context: ReadContext) -> SourceTable:
    frame = plain_frame(hyperframe["df"])
    if lost := [name for name in hyperframe["vname"] if name not in frame]:
        context.warn(
            "marks of R objects", f"Left out the marks {listing(lost)}, which hold R objects."
        )
    return SourceTable.of(_with_type(frame), source, context)


def _with_type(frame: pd.DataFrame) -> pd.DataFrame:
    """Name a single factor mark "type", because R stores no name for a single mark."""
    alone = [name for name in frame if name not in _PLACE_COLUMNS] == ["marks"]
    is_type = alone and isinstance(frame["marks"].dtype, pd.CategoricalDtype)
    return frame.rename(columns={"marks": "type"}) if is_type else frame


def _placed(table: SourceTable, draft: Draft) -> DraftPoints:
    marks = replace(table, frame=table.others(_PLACE_COLUMNS))
    if "seg" not in table.frame:  # An stlpp keeps only coordinates and times.
        assert draft.vertices is not None
        places = draft.space.convert(table.position_in(["x", "y"]).values)
        start, end = draft.vertices[draft.edges.T]
        edge, share, moved = nearest_segments(start, end, places)
        return DraftPoints(edge, share * draft.lengths[edge], marks, moved)
    edge, share = table.numbers("seg").astype(np.int64) - 1, table.numbers("tp")
    table.refuse((edge < 0) | (edge >= len(draft.edges)), "seg", "which is no segment. Correct it.")
    table.refuse(np.abs(share - 0.5) > 0.5 + 1e-9, "tp", "not between 0 and 1. Correct it.")
    return DraftPoints(edge, share.clip(0, 1) * draft.lengths[edge], marks)


FILE = Format(
    name="an R file",
    suffixes=R_SUFFIXES,
    network=_draft,
    rows=_rows,
    holds_network=lambda path: bool(RFile(path).names_of([*_PATTERNS, "linnet"])),
)
