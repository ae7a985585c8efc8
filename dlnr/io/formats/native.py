"""dlnr's own networks and patterns, in memory or saved."""

from pathlib import Path

import pandas as pd

from dlnr.errors import InputError
from dlnr.geometry.network import Bends, Network
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.root_columns import root_columns
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft, DraftPoints
from dlnr.io.drafts.space import choose_space, plain_space
from dlnr.io.formats.format import Format
from dlnr.io.storage.archive import load
from dlnr.io.tables.table import Coordinates, SourceTable


def _draft(obj: Network | PointPattern, source: str, context: ReadContext) -> Draft:
    """The draft of a network or a pattern that dlnr already holds."""
    network = obj if isinstance(obj, Network) else obj.network
    vertices, bends = network.vertices, network.bends
    if vertices is None or network.crs is None:
        space = plain_space(network.unit, context)
    else:
        space = choose_space(Coordinates(vertices, network.unit, network.crs), source, context)
    factor, points = space.factor(network.unit), None
    if bends is not None:
        bends = Bends(bends.edge, bends.offset * factor, space.convert(bends.coordinates))
    if isinstance(obj, PointPattern):
        points = DraftPoints(
            obj.edge, obj.offset * factor, SourceTable.of(obj.marks, source, context)
        )
    return Draft(
        source=source,
        space=space,
        vertices=None if vertices is None else space.convert(vertices),
        edges=network.edges,
        lengths=network.lengths * factor,
        edge_data=network.edge_data.assign(**root_columns(network)),
        bends=bends,
        vertex_ids=pd.RangeIndex(network.n_vertices),
        points=points,
        length_factor=factor,
    )


def _saved_draft(path: Path, context: ReadContext) -> Draft:
    if not isinstance(saved := load(path), Network | PointPattern):
        raise InputError(f"{path} holds a {type(saved).__name__}, not a network or a pattern.")
    return _draft(saved, str(path), context)


OBJECT = Format(
    name="a Network or PointPattern",
    is_object=True,
    claims=lambda source: isinstance(source, Network | PointPattern),
    network=lambda obj, context: _draft(obj, f"the {type(obj).__name__}", context),
)
FILE = Format(name="a file saved by dlnr", suffixes=(".dlnr",), network=_saved_draft)
