"""Bridging gaps between the components of a network with vertex ids. Lines use `noding`."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from dlnr.arrays import Floats, Ints
from dlnr.geometry.snap import NearestSegments, nearest_segments
from dlnr.geometry.topology import components
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.cutting import cut_edges
from dlnr.io.drafts.draft import Draft, chords
from dlnr.io.drafts.two_way import edge_hashes, reverse_duplicates
from dlnr.phrases import amount, count

_ROUNDING = 1e-6  # A gap below this share of the network's extent gets no edge of its own.


class Gaps:
    """The segments and loose ends of a draft with coordinates, for finding gaps between parts."""

    def __init__(self, draft: Draft) -> None:
        assert draft.vertices is not None
        self.draft, self.vertices = draft, draft.vertices
        self.edge, self.offset, self.corners = draft.corners()
        self.segments = np.flatnonzero(np.diff(self.edge) == 0)  # The index of each first corner.
        degree = np.bincount(draft.edges.ravel(), minlength=len(draft.vertices))
        loose = degree > 0
        if draft.roots is not None:  # A neuron's branches pass close to each other all the time.
            loose &= (degree == 1) | np.isin(np.arange(len(degree)), draft.roots)
        self.ends = np.flatnonzero(loose)

    def vertex_near(self, segment: Ints) -> Ints:
        """A vertex on the edge of each segment."""
        return self.draft.edges[self.edge[self.segments[segment]], 0]

    def nearest(self, part: Ints) -> NearestSegments:
        """For each of `ends`, the nearest segment of another part."""
        start, end = self.corners[self.segments], self.corners[self.segments + 1]
        owner = part[self.vertex_near(np.arange(len(start)))]
        return nearest_segments(start, end, self.vertices[self.ends], owner, part[self.ends])

    def places(self, segment: Ints, share: Floats) -> tuple[Ints, Floats, Floats]:
        """The edge, offset and coordinates at a fraction along each segment."""
        at = self.segments[segment]
        offset = self.offset[at] * (1 - share) + self.offset[at + 1] * share
        place = self.corners[at] * (1 - share[:, None]) + self.corners[at + 1] * share[:, None]
        return self.edge[at], offset, place


def bridge_gaps(draft: Draft, context: ReadContext) -> Draft:
    """Bridge the gaps of up to `tolerance=` between parts, the smallest first, making no loop."""
    if draft.vertices is None or draft.vertex_ids is None or not len(draft.edges):
        return draft
    part = components(len(draft.vertices), *draft.edges.T)
    if np.ptp(part[draft.edges]) == 0 or (tolerance := context.option("tolerance")) is None:
        return draft
    gaps, noise = Gaps(draft), _ROUNDING * np.ptp(draft.vertices, axis=0).max()
    end, segment, share = _chosen(gaps, part, tolerance)
    if not len(end):
        context.notes.append(
            f"No gap between parts is within {amount(tolerance, draft.space.unit)}."
        )
        return draft
    draft, target = _bridge_ends(draft, end, *gaps.places(segment, share), tolerance, noise)
    assert draft.vertices is not None
    # A bridge continues the flow: it leaves a vertex where edges end, or enters one where they
    # start.
    pull = [
        np.isin(v, draft.edges[:, 0]).astype(int) - np.isin(v, draft.edges[:, 1])
        for v in (end, target)
    ]
    leads_on = pull[0] <= pull[1]
    bridges = np.column_stack([np.where(leads_on, end, target), np.where(leads_on, target, end)])
    sizes = chords(draft.vertices, bridges)
    lengths, unit = np.where(sizes > noise, sizes, 0), draft.space.unit
    context.notes.append(
        f"Closed {count(len(end), 'gap')} between parts, of up to {amount(sizes.max(), unit)}, "
        f"which added {amount(lengths.sum(), unit)}."
    )
    edge_at = np.empty(len(draft.vertices), np.int64)
    edge_at[draft.edges] = np.arange(len(draft.edges))[:, None]
    return replace(
        draft,
        edges=np.vstack([draft.edges, bridges]),
        lengths=np.r_[draft.lengths, lengths],
        edge_data=pd.concat([draft.edge_data, draft.edge_data.iloc[edge_at[end]]]),
        feature=np.r_[draft.features, draft.features[-1] + 1 + np.arange(len(end))],
        bridges=len(end),
    )


def _chosen(gaps: Gaps, part: Ints, tolerance: float) -> tuple[Ints, Ints, Floats]:
    """Choose the gaps to close: each one's loose end, target segment and fraction along that."""
    joined = DisjointSet(range(part.max() + 1))
    chosen: list[tuple[int, int, float]] = []
    while True:
        now = np.array([joined[k] for k in range(len(joined))])[part]
        found, before = gaps.nearest(now), len(chosen)
        order = np.argsort(found.distance, kind="stable")
        # Only each part's smallest gap is sure to be the right one; the next round has the rest.
        best = order[np.sort(np.unique(now[gaps.ends[order]], return_index=True)[1])]
        best = best[found.distance[best] <= tolerance]
        for k, other in zip(best, gaps.vertex_near(found.segment[best]), strict=True):
            if joined.merge(part[gaps.ends[k]], part[other]):
                chosen.append((gaps.ends[k], found.segment[k], found.share[k]))
        if len(chosen) == before:
            end, segment, share = np.reshape(chosen, (-1, 3)).T
            return end.astype(np.int64), segment.astype(np.int64), share


def _bridge_ends(
    draft: Draft,
    end: Ints,
    edge: Ints,
    offset: Floats,
    place: Floats,
    tolerance: float,
    noise: float,
) -> tuple[Draft, Ints]:
    """Find the vertex at which each bridge ends, and insert one if none is close enough."""
    assert draft.vertices is not None
    share = offset / np.where(draft.lengths[edge] > 0, draft.lengths[edge], 1)
    target = draft.edges[edge, (share > 0.5).astype(int)]
    gap = np.linalg.norm(place - draft.vertices[end], axis=1)
    direct = chords(draft.vertices, np.c_[end, target])
    inside = np.flatnonzero(direct > np.minimum(1.5 * gap, tolerance) + noise)
    # The other way of a two-way street is cut too, or the two would no longer be alike.
    reverse_of = reverse_duplicates(*edge_hashes(draft), draft.lengths)
    reverse_of[reverse_of[reverse_of >= 0]] = np.flatnonzero(reverse_of >= 0)
    both = inside[reverse_of[edge[inside]] >= 0]
    back = reverse_of[edge[both]]
    cut, vertex = cut_edges(
        draft,
        np.r_[edge[inside], back],
        np.r_[offset[inside], (1 - share[both]) * draft.lengths[back]],
        place[np.r_[inside, both]],
    )
    target[inside] = vertex[: len(inside)]
    return cut, target
