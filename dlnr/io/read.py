"""Reading a network and its points from files or objects."""

import warnings
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from dlnr.arrays import Floats, frozen
from dlnr.checks import check_choice
from dlnr.errors import DlnrWarning
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.snap import jitter
from dlnr.io.building.assemble import BuiltNetwork, assemble
from dlnr.io.building.pattern_notes import report_empty_compartments, report_snapping, report_ties
from dlnr.io.building.points import LocatedPoints, locate_points
from dlnr.io.building.selection import (
    keep_compartments,
    keep_largest_part,
    keep_selected,
    selected_rows,
)
from dlnr.io.building.twigs import remove_twigs, report_twigs
from dlnr.io.context.options import Options, ReadContext
from dlnr.io.formats.registry import read_draft, read_points
from dlnr.io.tables.labels import check_labels
from dlnr.io.tables.table import SourceTable
from dlnr.phrases import amount, count, listing


@dataclass(frozen=True, eq=False, repr=False)
class Reading:
    """A pattern, with the notes and warnings from reading it.

    Attributes
    ----------
    pattern : PointPattern
        The points on their network.
    notes : tuple of str
        What was read, repaired, snapped, selected or merged.
    warnings : tuple of str
        What needs care. These are not repeated in `notes`.
    snap_distances : array (n,) or None
        How far each of the pattern's points was moved onto the network, if by coordinates.
    jitter : float or None
        The radius within which the points were moved at random, if they were.
    directed_from_root : bool
        Whether the directions came from `root=`, rather than from the source.

    See Also
    --------
    read_data : The function that returns it.

    Examples
    --------
    >>> import pandas as pd
    >>> edges = pd.DataFrame({"from": ["a"], "to": ["b"], "length (m)": [2]})
    >>> reading = read_data(edges, root="b")
    >>> reading.notes[-1], reading.warnings
    ('Directed the edges away from b, which reversed 1 of 1.', ())
    """

    pattern: PointPattern
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    snap_distances: Floats | None
    jitter: float | None = None
    directed_from_root: bool = False

    def __repr__(self) -> str:
        lines = [*self.notes, *(f"Warning: {warning}" for warning in self.warnings)]
        return "\n  ".join([f"Reading of {self.pattern!r}", *lines])


def read_pattern(
    network: Any,
    points: Any = None,
    root: Any = None,
    direction: str = "away",
    tolerance: float | None = None,
    **options: Unpack[Options],
) -> PointPattern:
    """Read a network and its points, and issue a `DlnrWarning` for whatever needs care.

    Parameters
    ----------
    network : path, DataFrame, GeoDataFrame, networkx graph, Network or PointPattern
        An SWC, NML or Neurolucida file, a table of edges, reaches or distances along segments, GIS
        lines, GraphML, an R file with an lpp, or a ``.dlnr`` file.
    points : path, DataFrame or GeoDataFrame, optional
        Rows with an edge and an offset or fraction, with coordinates, or with a node id. Other
        columns become marks. By default, the points that come with the network, if any.
    root : id, tuple or list, optional
        A vertex by the source's id, or a tuple of coordinates in the source's system for the
        nearest vertex, or "soma", or a list of vertices and coordinates in different parts. A
        list of floats is one coordinate. Parts without a root get their own. By default, edges
        keep their directions.
    direction : {"away", "toward"}
        Away from the root, as on a dendrite, or toward it, as in a river.
    tolerance : float, optional
        The largest gap between lines or fragments to close, in the network's final unit.
    **options
        The keywords below. One that does not apply to the data gets a warning.

    Other Parameters
    ----------------
    vertices : path or DataFrame
        The table of vertices that goes with an edge list.
    compartments : str, int or list
        The parts of a neuron to keep: "soma", "axon", "basal", "apical", "dendrite" for the last
        two, or SWC type numbers. Distances from the root and branch orders remain those of the
        whole neuron.
    length : float
        The length of every segment, for a table of distances along segments that has none.
    segment_by : str or list
        Columns of such a table that tell segments of one name apart. Those with usual headers,
        such as animal and cell, do so anyway.
    largest_part : bool
        Keep only the longest connected part, and the points on it.
    twigs : float
        Remove the side branches that end within this length, such as traced spines, and move their
        points to the base. Each fork keeps its longest branch.
    scale, point_scale : float or tuple
        A factor for all lengths, and another for the points' coordinates if they need their own.
        A tuple has a factor for each axis.
    unit : str
        The unit of the result. Without `scale`, lengths in another known unit are converted.
    crs, to_crs : str
        The reference system of coordinates that name none, and the projection to measure in.
    heights : {"use", "ignore"}
        Measure lengths in 3-D, or in plan. By default heights are used, with a warning if doubtful.
    locate : {"offset", "coordinates", "node"}
        How to place the points. By default, the first of these that the table allows.
    max_distance : float
        Leave out points that are farther than this from the network.
    select : dict
        Keep the points whose marks have these values: a mark's name to a value or a list.
    jitter : float
        Move each point along the network by a random distance of at most this.
    seed : int
        The seed of `jitter`; 1 by default.
    columns : dict
        Headers that are not recognised: a role, such as "x" or "from", to its header.
    encoding, decimal : str
        A text file's encoding and decimal mark, where the file leaves them open.
    sheet, point_sheet, layer, point_layer, name, point_name : str
        Which sheet of a workbook, layer of a GIS file, or object of an R workspace to read.

    Returns
    -------
    PointPattern
        The points in the source's order, on their network. It is empty if there are no points.

    See Also
    --------
    read_data : The same, with the notes and warnings as data.
    write_pattern : Export a pattern.
    load : Read a saved model or fit.

    References
    ----------
    INCF, *SWC specification*: the columns and type numbers of SWC files.
    Baddeley, Rubak and Turner (2015): the classes ``lpp`` and ``linnet``.

    Examples
    --------
    >>> import pandas as pd
    >>> edges = pd.DataFrame({"from": ["a", "b"], "to": ["b", "c"], "length (m)": [2, 3]})
    >>> read_pattern(edges, pd.DataFrame({"node": ["b", "c"]}))
    <PointPattern: 2 points on <Network: out-tree, 3 vertices, 2 edges, length 5 m>>
    """
    reading = read_data(network, points, root, direction, tolerance, **options)
    for message in reading.warnings:
        warnings.warn(message, DlnrWarning, stacklevel=2)
    return reading.pattern


def read_data(
    network: Any,
    points: Any = None,
    root: Any = None,
    direction: str = "away",
    tolerance: float | None = None,
    **options: Unpack[Options],
) -> Reading:
    """Read a network and its points, and return them with notes on all that was done to them.

    Parameters
    ----------
    network, points, root, direction, tolerance, **options
        As for `read_pattern`, which describes each.

    Returns
    -------
    Reading
        The `pattern`, with its `notes`, `warnings` and `snap_distances`. No warning is issued.

    See Also
    --------
    read_pattern : Return the pattern alone, and issue the warnings.

    Examples
    --------
    >>> import pandas as pd
    >>> segments = pd.DataFrame({"x0": [0], "y0": [0], "x1": [10], "y1": [0]})
    >>> reading = read_data(segments, pd.DataFrame({"x": [4], "y": [0.5]}), max_distance=1)
    >>> reading.pattern.offset, reading.snap_distances
    (array([4.]), array([0.5]))
    >>> reading.notes[-1]
    'Snapping moved the points by a median of 0.5 and at most 0.5.'
    """
    check_choice("`direction=`", direction, ["away", "toward"])
    context = ReadContext(options, tolerance)
    context.has_root = root is not None
    built = assemble(read_draft(network, context), root, direction, context)
    table = read_points(network, points, built.draft, context)
    x, distance = (
        _points_from_network(built, context)
        if table is None
        else _points_from_table(table, built, context)
    )
    if (limit := context.option("twigs")) is not None:
        x = remove_twigs(x, limit, context)
    report_twigs(x, context)
    if context.option("largest_part"):
        x, stays = keep_largest_part(x, context)
        distance = None if distance is None else distance[stays]
    if (wanted := context.option("compartments")) is not None:
        x, stays = keep_compartments(x, wanted, context)
        distance = None if distance is None else distance[stays]
    if distance is not None and len(x):
        report_snapping(x, distance, context)
    if (radius := context.option("jitter")) is not None:
        x = jitter(x, radius, seed := context.option("seed", 1))
        context.notes.append(
            f"Moved each point along the network by up to {amount(radius, x.network.unit)}, "
            f"at random with seed {seed}."
        )
    report_ties(x, context)
    report_empty_compartments(x, context)
    check_labels(x.marks, context, are_marks=True)
    check_labels(x.network.edge_data, context)
    context.finish()
    notes, cautions = (tuple(dict.fromkeys(said)) for said in (context.notes, context.warnings))
    return Reading(
        pattern=x,
        notes=notes,
        warnings=cautions,
        snap_distances=None if distance is None else frozen(distance),
        jitter=None if radius is None else float(radius),
        directed_from_root=root is not None,
    )


def _points_from_network(built: BuiltNetwork, context: ReadContext) -> LocatedPoints:
    if (placed := built.draft.points) is None:
        return LocatedPoints(PointPattern(built.network, [], []))
    edge, offset = built.places(placed.edge, placed.offset)
    context.notes.append(f"Took {count(len(edge), 'point')} from {built.draft.source}.")
    x = PointPattern(built.network, edge, offset, placed.marks.frame)
    x, stays = keep_selected(x, placed.marks)
    distance = None if placed.distance is None else placed.distance[stays]
    return _near_enough(x, distance, placed.marks.take(stays))


def _points_from_table(
    table: SourceTable, built: BuiltNetwork, context: ReadContext
) -> LocatedPoints:
    if (placed := built.draft.points) is not None and len(placed.edge):
        context.warn(
            "replaced points", f"{table.source} replaces the points of {built.draft.source}."
        )
    if not len(table):
        context.warn("no rows", f"{table.source} has no rows, so there are no points.")
    table = table.take(selected_rows(table, context.option("select", {})))
    return _near_enough(*locate_points(table, built), table)


def _near_enough(x: PointPattern, distance: Floats | None, table: SourceTable) -> LocatedPoints:
    """Leave out the points that were snapped over more than `max_distance=`."""
    if distance is None:
        return LocatedPoints(x)
    limit, unit = table.context.option("max_distance", np.inf), x.network.unit
    if (far := distance > limit).any():
        table.context.warn(
            "far points",
            f"Left out {far.sum():,} of {count(len(far), 'point')}, more than "
            f"{amount(limit, unit)} and up to {amount(distance.max(), unit)} from the network: "
            f"{table.source}, {table.row_word} {listing(table.lines[far], 8)}.",
        )
    return LocatedPoints(x[~far], distance[~far])
