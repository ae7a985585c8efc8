"""Mapping a network that R has cut, thinned or rescaled back onto the original network."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from dlnr.arrays import Floats, Ints
from dlnr.geometry.embedding import embed, from_local
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places
from dlnr.geometry.pieces import Pieces, as_network


class _Match(NamedTuple):
    """For each of R's segments: the drawn segment that holds it, and where it starts and ends."""

    segment: Ints
    start: Floats
    end: Floats


def on_part(
    source: Network, vertices: Floats, segments: Ints, segment: Ints, fraction: Floats
) -> Places | None:
    """Local coordinates as places on a part of `source`, if R's segments lie on its drawing."""
    if (match := _match(source, vertices[segments] @ np.array([1, 1j]))) is None:
        return None
    parts = embed(source).parts
    start, end = (from_local(source, parts, match.segment, t) for t in (match.start, match.end))
    low, high = np.sort([start.offset, end.offset], axis=0)
    order = np.lexsort((low, start.edge))
    edge, low, high = start.edge[order], low[order], high[order]
    follows = edge[1:] == edge[:-1]
    if (follows & (low[1:] < high[:-1])).any():
        return None
    # The bend that R needed in the middle of an edge is no vertex.
    at_bend = follows & (low[1:] == high[:-1]) & (np.diff(match.segment[order]) == 1)
    opens, closes = np.append(True, ~at_bend), np.append(~at_bend, True)
    pieces, piece = Pieces(source, edge[opens], low[opens], high[closes]), np.empty_like(order)
    piece[order] = np.cumsum(opens) - 1
    offset = start.offset[segment] * (1 - fraction) + end.offset[segment] * fraction
    own = piece[segment]
    return Places(
        as_network(pieces), own, (offset - pieces.start[own]).clip(0, pieces.lengths[own])
    )


def _match(source: Network, ends: np.ndarray) -> _Match | None:
    """Match R's segments, whose `ends` are complex numbers, with those of the drawing."""
    drawing = embed(source)
    start, end = (drawing.vertices[drawing.segments] @ np.array([1, 1j])).T
    middles, centres = ends.mean(axis=1), (start + end) / 2
    tree = KDTree(np.column_stack([middles.real, middles.imag]))
    near = tree.query_ball_point(
        np.column_stack([centres.real, centres.imag]), abs(end - start) / 2
    )
    drawn = np.repeat(np.arange(len(near)), list(map(len, near)))
    found = np.concatenate(near).astype(np.int64)
    step = (end - start)[drawn, None]
    local = (ends[found] - start[drawn, None]) / step
    slack = 1e-10 + 1e-14 * abs(start).max() / abs(step)
    fits = ((abs(local.imag) <= slack) & (abs(local.real - 0.5) <= 0.5 + slack)).all(axis=1)
    if not np.array_equal(np.sort(found[fits]), np.arange(len(ends))):
        return None
    chosen = np.flatnonzero(fits)[np.argsort(found[fits])]
    share, slack = local.real[chosen], slack[chosen]
    share = np.where(share <= slack, 0.0, np.where(share >= 1 - slack, 1.0, share))
    return _Match(drawn[chosen], share[:, 0], share[:, 1])


def scaled(source: Network, vertices: Floats, unit: str | None) -> Network | None:
    """The true network at another scale, if `vertices` are those of its drawing, multiplied."""
    drawn = embed(source).vertices
    factor = float(np.sum(vertices * drawn) / np.sum(drawn * drawn))
    if factor <= 0 or np.abs(vertices - factor * drawn).max() > 1e-12 * np.abs(vertices).max():
        return None
    bends, inherited = source.bends, source.inherited
    lengths = source.lengths * factor
    return Network(
        None if source.vertices is None else source.vertices * factor,
        source.edges,
        lengths,
        unit,
        edge_data=source.edge_data,
        bends=bends and (bends.edge, bends.offset * factor, bends.coordinates * factor),
        crs=source.crs if factor == 1 else None,
        inherited=inherited and inherited._replace(root_distance=inherited.root_distance * factor),
        direction=source.direction,
    )
