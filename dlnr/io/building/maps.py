"""Warnings about maps: wrong heights, points at junctions, and distances around loops."""

import numpy as np

from dlnr.arrays import Floats
from dlnr.geometry.graph import nearest_source
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft
from dlnr.phrases import amount, count, listing, position

_NO_DATA = (0, -9999, -32768)  # What files commonly write for an unknown height.
_STEEP_EDGE, _STEEP_NETWORK = 1.2, 1.02  # Lengths in 3-D over those in plan.
_AT_VERTEX = 1e-6  # As a share of the edge's length.
_MANY = 0.01  # A share of the points.
_DETOUR = 0.1  # As a share of the largest distance from the root.


def check_heights(draft: Draft, context: ReadContext) -> None:
    """Warn if doubtful heights add to the lengths, or if ignored ones are still in them."""
    if draft.vertices is None or (draft.vertices.shape[1] != 3 and not draft.space.in_plan):
        return
    edge, _, corners = draft.corners()
    steps = np.diff(corners, axis=0) * (np.diff(edge) == 0)[:, None]
    plan = np.bincount(edge[1:], np.hypot(*steps[:, :2].T))
    total, flat = (amount(lengths.sum(), draft.space.unit) for lengths in (draft.lengths, plan))
    if draft.space.in_plan:
        if not np.allclose(draft.lengths, plan, rtol=1e-3, atol=0):
            context.warn(
                "stated lengths",
                f"The heights were ignored, but the lengths that {draft.source} states were kept: "
                f"{total} in all, against {flat} in plan.",
            )
        return
    drawn = np.bincount(edge[1:], np.linalg.norm(steps, axis=1))
    is_steep = (drawn > _STEEP_EDGE * plan).any() or drawn.sum() > _STEEP_NETWORK * plan.sum()
    is_doubtful = draft.space.projection or (draft.roots is None and _has_no_data(corners[:, 2]))
    is_measured = np.allclose(draft.lengths, drawn, rtol=1e-3, atol=0)
    if is_steep and is_doubtful and is_measured and context.option("heights") is None:
        k = (np.linalg.norm(steps, axis=1) - np.hypot(*steps[:, :2].T)).argmax()
        context.warn(
            "steep heights",
            f"With its heights, {draft.source} is {total} long, against {flat} in plan. Near "
            f"{position(corners[k, :2])} the height goes from {corners[k, 2]:g} to "
            f'{corners[k + 1, 2]:g}. If one stands for "no data", `heights="ignore"` measures in '
            'plan. If both are right, pass `heights="use"`.',
        )


def _has_no_data(heights: Floats) -> bool:
    """Whether a usual code for an unknown height occurs, far from all the other heights."""
    coded = np.isin(heights, _NO_DATA)
    others = np.unique(heights[~coded])
    if not coded.any() or len(others) < 3:
        return False
    return bool(np.abs(others - heights[coded].min()).min() > 3 * np.ptp(others))


def report_junction_points(x: Places, draft: Draft, context: ReadContext) -> None:
    """Say how many points lie where edges with different attributes meet."""
    network, share = x.network, x.offset / x.network.lengths[x.edge]
    at_end = np.minimum(share, 1 - share) <= _AT_VERTEX
    # In a neuron, the attributes of a node are those of the edge that leads to it.
    if draft.roots is not None or not at_end.any() or context.option("jitter") is not None:
        return
    vertex = network.edges[x.edge, share.round().astype(np.int64)][at_end]
    ends = network.edge_data.take(np.arange(network.n_edges).repeat(2))
    meeting = np.isin(network.edges.ravel(), vertex)
    by_vertex = ends[meeting].astype(str).groupby(network.edges.ravel()[meeting])
    differs = by_vertex.nunique(dropna=False).loc[vertex] > 1
    if number := int(differs.any(axis=1).sum()):
        text = (
            f"Edges that differ in {listing(differs.columns[differs.any()], 5)} meet at "
            f"{count(number, 'point')} of {len(x):,}. Each such point counts to one of those "
            "edges, chosen by the root and the order of the rows, so a rate by these attributes "
            "depends on that choice. A small `jitter=` shares them out at random."
        )
        if number > _MANY * len(x):
            context.warn("points at junctions", text)
        else:
            context.notes.append(text)


def report_detours(network: Network, context: ReadContext) -> None:
    """Say so if the distance along the directions can be far above the shortest one."""
    if network.topology.is_forest or network.inherited is not None:
        return
    near, far = np.where(network.drains[network.edges.T], network.edges.T[::-1], network.edges.T)
    directed = network.root_distance[near] + network.lengths
    shortest = nearest_source(network.both_ways, network.roots)[0][far]
    if (directed - shortest)[k := (directed - shortest).argmax()] > _DETOUR * directed.max():
        context.notes.append(
            "The network has loops, and the distance from the root follows the directions. It "
            f"reaches {amount(directed[k], network.unit)} at a place whose shortest path to a root "
            f"is {amount(shortest[k], network.unit)}."
        )
