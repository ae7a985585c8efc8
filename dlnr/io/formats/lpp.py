"""spatstat's lpp and linnet objects in R's own files, read without R."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rdata
from rdata.parser import RObject, RObjectType

from dlnr.errors import InputError
from dlnr.io.drafts.draft import Draft, Placed, chords
from dlnr.io.drafts.space import plain_space
from dlnr.io.formats.format import Format
from dlnr.io.job.headers import unit_symbol
from dlnr.io.job.options import Job
from dlnr.io.tables.access import reading
from dlnr.io.tables.table import Table
from dlnr.phrases import count, listing

_PLACE_COLUMNS = ["x", "y", "seg", "tp"]


def lpp_draft(path: Path, job: Job) -> Draft:
    """The network of a linnet, or that of an lpp with its points."""
    with reading(path, "an R file with an lpp or a linnet"):
        parsed = rdata.parser.parse_file(path)
        converter = rdata.conversion.SimpleConverter(
            {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _dates, "POSIXct": _times},
            default_encoding=parsed.extra.encoding or "utf-8",
        )
        source, chosen = _choose(path, parsed.object, converter, job)
        obj = converter.convert(chosen)
        draft = _network(obj.get("domain", obj), source, job)
        return replace(draft, points=_points(obj["data"], draft, job)) if "data" in obj else draft


def _dates(days: Any, _: Mapping[str, Any]) -> Any:
    return pd.to_datetime(np.ma.filled(days.astype(float), np.nan), unit="D").array


def _times(seconds: Any, _: Mapping[str, Any]) -> Any:
    return pd.to_datetime(np.ma.filled(seconds.astype(float), np.nan), unit="s", utc=True).array


def _entries(pairs: RObject | None, converter: Any) -> dict[str, RObject]:
    """The entries of an R pairlist, unconverted: a workspace may hold what rdata cannot convert."""
    entries = {}
    while pairs is not None and pairs.info.type == RObjectType.LIST:
        name = pairs.tag.referenced_object or pairs.tag  # type: ignore[union-attr]
        entries[str(converter.convert(name))], pairs = pairs.value
    return entries


def _choose(path: Path, top: RObject, converter: Any, job: Job) -> tuple[str, RObject]:
    """The object that `name=` asks for, else the only lpp, else the only linnet."""
    objects, classes = _entries(top, converter) or {"": top}, {}
    for name, obj in objects.items():
        stated = _entries(obj.attributes, converter).get("class")
        classes[name] = [] if stated is None else converter.convert(stated).tolist()
    patterns, networks = ([n for n in objects if c in classes[n]] for c in ("lpp", "linnet"))
    if not patterns + networks:
        found = listing(kinds[0] for kinds in classes.values() if kinds)
        raise InputError(
            f"{path} holds no lpp or linnet (classes found: {found}). In R, save one with saveRDS."
        )
    if "" in objects:
        return str(path), top
    wanted = job.option("name")
    fitting = [n for n in patterns + networks if n == wanted] if wanted else patterns or networks
    if len(fitting) != 1:
        raise InputError(f"{path} holds {listing(patterns + networks)}. Choose one with `name=`.")
    return f"{fitting[0]!r} in {path}", objects[fitting[0]]


def _network(linnet: Mapping[str, Any], source: str, job: Job) -> Draft:
    vertices = np.column_stack([linnet["vertices"]["x"], linnet["vertices"]["y"]]).astype(float)
    edges = np.column_stack([linnet["from"], linnet["to"]]).astype(np.int64) - 1
    units = linnet["window"].get("units") or {}
    unit = str(units["plural"][0]) if "plural" in units else "units"
    if (multiplier := float(units.get("multiplier", [1])[0])) != 1:
        unit = f"× {multiplier:g} {unit}"
        if job.option("scale") is None:
            job.warnings.append(
                f"Lengths in {source} are in units of {unit[2:]}, as spatstat has them. "
                f"`scale={multiplier:g}` with `unit=` converts them."
            )
    space = plain_space(None if unit == "units" else unit_symbol(unit) or unit, job)
    vertices = space.convert(vertices)
    marks = linnet["lines"].get("marks")
    data = _plain(marks if isinstance(marks, pd.DataFrame | None) else {"marks": marks})
    job.notes.append(
        f"Read {count(len(vertices), 'vertex', 'vertices')} and {count(len(edges), 'edge')} from "
        f"{source}. They count from 0 here, and from 1 in R."
    )
    return Draft(
        source=source,
        space=space,
        vertices=vertices,
        edges=edges,
        lengths=chords(vertices, edges),
        edge_data=data.reindex(range(len(edges))),
        vertex_ids=pd.RangeIndex(len(vertices)),
        arbitrary=True,
    )


def _points(hyperframe: Mapping[str, Any], draft: Draft, job: Job) -> Placed:
    frame = _plain(hyperframe["df"])
    if lost := [name for name in hyperframe["vname"] if name not in frame]:
        job.warnings.append(f"Left out the marks {listing(lost)}, which hold R objects.")
    table = Table.of(frame, draft.source, job)
    edge, share = table.numbers("seg").astype(np.int64) - 1, table.numbers("tp")
    table.refuse((edge < 0) | (edge >= len(draft.edges)), "seg", "which is no segment. Correct it.")
    table.refuse(np.abs(share - 0.5) > 0.5 + 1e-9, "tp", "not between 0 and 1. Correct it.")
    others = table.others(_PLACE_COLUMNS)
    if list(others) == ["marks"] and isinstance(others["marks"].dtype, pd.CategoricalDtype):
        others = others.rename(columns={"marks": "type"})  # R keeps no name for a single mark.
    marks = replace(table, frame=others)
    return Placed(edge, share.clip(0, 1) * draft.lengths[edge], marks)


def _plain(columns: Any) -> pd.DataFrame:
    """A table with Python's strings for names, and NumPy's types where nothing is missing."""
    frame = pd.DataFrame(columns).reset_index(drop=True).rename(columns=str)
    for name, column in frame.items():
        if column.dtype.kind in "ib" and not column.hasnans:
            frame[name] = column.to_numpy(np.int64 if column.dtype.kind == "i" else bool)
    return frame


FILE = Format(name="an R file", suffixes=(".rds", ".rdata", ".rda"), network=lpp_draft)
