"""The registry of readers. A new format is one file, and one line in a list here."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from dlnr.errors import DlnrError, InputError
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft
from dlnr.io.formats import (
    arrow,
    cave,
    distances,
    edge_lists,
    gis,
    graphs,
    imaris,
    imaris_segments,
    lpp,
    native,
    neuronstudio,
    nml,
    plain_tables,
    reaches,
    swc,
    unsupported,
)
from dlnr.io.formats.format import Dialect, Format
from dlnr.io.formats.neurolucida import asc, sheet, xml
from dlnr.io.tables.access import check_file, first_bytes
from dlnr.io.tables.table import SourceTable

# Files and objects. The first that recognises a source reads it.
FORMATS = (
    native.OBJECT,
    native.FILE,
    graphs.NETWORKX,
    gis.FRAME,
    plain_tables.FRAME,
    swc.FILE,
    nml.FILE,
    lpp.FILE,
    arrow.FILE,
    *unsupported.FILES,
    gis.FILE,
    graphs.GRAPHML,
    xml.FILE,
    asc.FILE,
    sheet.WORKBOOK,
    plain_tables.WORKBOOK,
    unsupported.OTHER_MARKUP,
    plain_tables.TEXT,
)
# Tables of a network. The first that fits makes the draft.
SCHEMAS = (
    reaches.NEXT_DOWN,
    edge_lists.BY_IDS,
    swc.NODES,
    edge_lists.BY_ENDS,
    imaris_segments.STATISTICS,
    distances.SEGMENTS,
)
# Tables of points. Each passes through all of these.
DIALECTS: tuple[Dialect, ...] = (
    imaris.spine_statistics,
    neuronstudio.spine_attachments,
    sheet.spine_bases,
    cave.synapse_centres,
    reaches.sites_on_reaches,
)


def read_draft(source: Any, context: ReadContext) -> Draft:
    """Read a network from a file or an object."""
    source, kind = _identified(source, "network")
    if kind.network is None:
        raise InputError(f"{source} is {kind.name}, which has no network. Give the network first.")
    if isinstance(found := kind.network(source, context), Draft):
        return found
    if not len(found):
        raise InputError(f"{found.source} has no rows, and a network needs at least one edge.")

    def companion(part: str) -> SourceTable | None:
        if part == "vertices" and (given := context.option("vertices")) is not None:
            return read_rows(given, part, context)
        return kind.companion(source, part, context)

    if (schema := next((schema for schema in SCHEMAS if schema.fits(found)), None)) is None:
        if found.has_position():
            raise InputError(
                f"{found.source} has coordinates, but nothing that links its rows. If they are "
                "points, give the network first. If they are nodes, name the columns id and "
                "parent with `columns=`."
            )
        found.lack("the columns " + "; or ".join(k.columns for k in SCHEMAS if k.columns))
    return schema.draft(found, companion)


def read_rows(source: Any, part: str, context: ReadContext) -> SourceTable:
    """Read the points or the vertices from a file or a data frame."""
    source, kind = _identified(source, part)
    if kind.rows is None:
        what = f"{source} is {kind.name}" if isinstance(source, Path) else f"This is {kind.name}"
        raise InputError(
            f"{what}, but the {part} must be a table or a GIS layer. Give the network first and "
            "the points second."
        )
    return kind.rows(source, part, context)


def read_points(
    network: Any, points: Any, draft: Draft, context: ReadContext
) -> SourceTable | None:
    """The table of `points`, or else the one in or beside the network's source, if any."""
    if points is not None:
        table = read_rows(points, "points", context)
    else:
        source, kind = _identified(network, "network")
        if (found := kind.companion(source, "points", context)) is None:
            return None
        table = found
    for dialect in DIALECTS:
        table = dialect(table, draft)
    return table


def is_network_file(path: Path) -> bool:
    """Whether a file is known to hold a network, and not just points."""
    # A file that cannot be opened gets its error when it is read.
    with suppress(DlnrError, OSError):
        path, kind = _identified(path, "network")
        return kind.rows is None or kind.holds_network(path)
    return any(kind.rows is None and kind.recognises(path, "") for kind in FORMATS)


def _identified(source: Any, part: str) -> tuple[Any, Format]:
    """The source, as a Path if it names a file, and its format."""
    start = ""
    if isinstance(source, str | os.PathLike):
        source = Path(source).expanduser()
        for kind in FORMATS:
            if source.suffix.lower() in kind.folders and source.is_dir():
                return source, kind
        check_file(source)
        start = first_bytes(source)
    for kind in FORMATS:
        if kind.recognises(source, start):
            return source, kind
    usable = [k for k in FORMATS if k.is_read and (k.network if part == "network" else k.rows)]
    if isinstance(source, Path):
        files = [f"{kind.name} ({kind.suffixes[0]})" for kind in usable if kind.suffixes]
        raise InputError(
            f"{source} is not text, nor of a format that dlnr knows. Export the {part} from the "
            f"program that wrote it, as {', '.join(files[:-1])} or {files[-1]}."
        )
    objects = [kind.name for kind in usable if kind.is_object]
    raise InputError(
        f"The {part} must be a path, {', '.join(objects[:-1])} or {objects[-1]}, not a "
        f"{type(source).__name__}."
    )
