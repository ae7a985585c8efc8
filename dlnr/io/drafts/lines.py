"""Networks from polylines, which connect where they share a vertex or one ends on another."""

import numpy as np
import pandas as pd

from dlnr.arrays import Bools, Floats, Ints
from dlnr.errors import InputError
from dlnr.geometry.network import Bends
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft
from dlnr.io.drafts.noding import Linework, close_gaps, rounding
from dlnr.io.drafts.space import CoordinateSpace
from dlnr.io.drafts.two_way import polyline_hashes, reverse_duplicates
from dlnr.phrases import amount, count


def line_draft(
    source: str,
    space: CoordinateSpace,
    corners: Floats,
    line: Ints,
    feature: Ints,
    ids: pd.Index | None,
    attributes: pd.DataFrame,
    context: ReadContext,
) -> Draft:
    """Cut lines into edges at their junctions.

    `line` numbers the line of each corner, and `feature` the row of `ids` and `attributes` that
    each line belongs to. Both ascend.
    """
    drawing = Linework(space.convert(corners), line)
    if dots := len(np.unique(line)) - len(np.unique(drawing.line)):
        context.notes.append(f"Left out {count(dots, 'line')} of length zero.")
    reverse_of = np.full(len(feature), -1)
    if len(drawing.segments):
        # A street that is drawn both ways is noded once, or each would hide the other's gaps.
        drawn = np.unique(drawing.line)
        again = reverse_duplicates(
            *polyline_hashes(drawing.node, drawing.line), np.ones(len(drawn))
        )
        if (again >= 0).any():
            reverse_of[drawn] = np.where(again >= 0, drawn[again], -1)
            once = reverse_of[drawing.line] < 0
            drawing = Linework(drawing.corners[once], drawing.line[once])
        drawing = _repaired(drawing, space, context)
    if not len(drawing.segments):
        raise InputError(f"{source} has no line with a length above zero and above `tolerance=`.")
    is_vertex = _is_vertex(drawing)
    opens, closes = is_vertex[drawing.segments], is_vertex[drawing.segments + 1]
    edge = np.cumsum(opens) - 1
    lengths, bends = measure(edge, drawing.steps, drawing.places[drawing.head])
    nodes, edges = np.unique([drawing.tail[opens], drawing.head[closes]], return_inverse=True)
    owner = drawing.line[drawing.segments[opens]]
    if cuts := len(owner) - len(np.unique(owner)):
        context.notes.append(f"Cut the lines at {count(cuts, 'place')} where others meet them.")
    edges, lengths, bends, owner = _with_reverse_lines(
        edges.reshape(2, -1).T, lengths, bends, owner, reverse_of
    )
    return Draft(
        source=source,
        space=space,
        vertices=drawing.places[nodes],
        edges=edges,
        lengths=lengths,
        edge_data=attributes.iloc[feature[owner]],
        bends=bends,
        edge_ids=ids,
        feature=feature[owner],
    )


def _with_reverse_lines(
    edges: Ints, lengths: Floats, bends: Bends, line: Ints, reverse_of: Ints
) -> tuple[Ints, Floats, Bends, Ints]:
    """Add the edges of lines that repeat another in reverse, so that points can be put on them."""
    back = np.full(len(reverse_of), -1)
    back[reverse_of[reverse_of >= 0]] = np.flatnonzero(reverse_of >= 0)
    copied = np.flatnonzero(back[line] >= 0)[::-1]
    copy = np.full(len(edges), -1)
    copy[copied] = len(edges) + np.arange(len(copied))
    on = np.flatnonzero(copy[bends.edge] >= 0)[::-1]
    offset = lengths[bends.edge[on]] - bends.offset[on]
    bends = bends.plus(Bends(copy[bends.edge[on]], offset, bends.coordinates[on]))
    line = np.r_[line, back[line[copied]]]
    order = np.argsort(line, kind="stable")
    return (
        np.vstack([edges, edges[copied, ::-1]])[order],
        np.r_[lengths, lengths[copied]][order],
        bends._replace(edge=np.argsort(order)[bends.edge]),
        line[order],
    )


def measure(edge: Ints, steps: Floats, ends: Floats) -> tuple[Floats, Bends]:
    """Compute edges' lengths and bends from each segment's edge (ascending), length and end."""
    travelled = pd.Series(steps).groupby(edge).cumsum().to_numpy()
    last = np.diff(edge, append=-1) != 0
    return travelled[last], Bends(edge[~last], travelled[~last], ends[~last])


def _repaired(drawing: Linework, space: CoordinateSpace, context: ReadContext) -> Linework:
    noise = rounding(drawing)
    closed, gaps = close_gaps(drawing, max(context.option("tolerance", 0), noise))
    if (gaps > noise).any():
        context.notes.append(
            f"Closed {count((gaps > noise).sum(), 'gap')} between lines, of up to "
            f"{amount(gaps.max(), space.unit)}."
        )
    before, after = drawing.steps.sum(), closed.steps.sum()
    lost = len(np.unique(drawing.line)) - len(np.unique(closed.line))
    if lost or abs(after - before) > 0.01 * before:
        context.warn(
            "shrunk lines",
            f"Closing gaps took the length from {amount(before, space.unit)} to "
            f"{amount(after, space.unit)}, and shrank {count(lost, 'line')} to nothing. "
            "A smaller `tolerance=` changes less.",
        )
    return closed


def _is_vertex(drawing: Linework) -> Bools:
    """For each corner of the lines, whether it becomes a vertex of the network."""
    is_vertex = drawing.at_end | (drawing.degree[drawing.node] != 2)
    # An edge cannot end where it starts, so a ring gets a vertex halfway round.
    at = np.flatnonzero(is_vertex)
    ring = (np.diff(drawing.node[at]) == 0) & (np.diff(drawing.line[at]) == 0)
    is_vertex[(at[:-1] + at[1:])[ring] // 2] = True
    return is_vertex
