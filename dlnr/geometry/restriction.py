"""Keeping a part of a network, with its points."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from dlnr.arrays import Bools, Floats, Ints
from dlnr.checks import check_type
from dlnr.errors import InputError
from dlnr.geometry.covariates import known_steps
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.geometry.pieces import Pieces, as_network, grid, merged

_Restricted = TypeVar("_Restricted", Network, PointPattern)
Condition = Callable[[Places], ArrayLike]

_SAMPLES = 100_000  # A condition is evaluated at this many places at least.
_ROUNDING = 1e-9  # Less than this share of an edge is taken for rounding.


def restrict(x: _Restricted, where: ArrayLike | Condition) -> _Restricted:
    """Keep a part of the network, and the points on it.

    Unlike ``x[...]``, which leaves the network whole, this changes the length on which rates are
    estimated. Coordinates, marks and edge data stay, and so do the distance from the original root
    and the orders of branches. Edges are numbered anew, in their old order.

    Parameters
    ----------
    x : PointPattern or Network
        The pattern, or a network alone.
    where : array of bool (E,), or function of Places
        With a truth value for each edge, a point on a vertex goes with its ``x.edge``. A function
        cuts edges where its value changes. It is evaluated at each point, near each vertex and
        every 1/100,000 of the total length, so it can miss a shorter stretch without a point.

    Returns
    -------
    PointPattern or Network
        The same type as `x`, on the subnetwork.

    See Also
    --------
    split : Divide a pattern into several.
    Network.subtree : Select the edges beyond a given one.

    Examples
    --------
    >>> import dlnr
    >>> near = restrict(dlnr.datasets.dendrite(), lambda u: u.root_distance < 100)
    >>> round(len(near) / near.network.total_length, 3)
    0.225
    """
    if isinstance(x, Network):
        return cast(_Restricted, restrict(PointPattern(x, [], []), where).network)
    check_type("x", x, PointPattern)
    if callable(where):
        pieces, wanted = _pieces_where(where, x), _holds(where, x)
    else:
        kept = _by_edge(where, x)
        pieces, wanted = _whole_edges(x.network, np.flatnonzero(kept)), kept[x.edge]
    if not len(pieces.edge):
        raise InputError(
            "The restriction is empty: `where` holds on no stretch of the network. Check the "
            "condition, and the unit of length."
        )
    return cast(_Restricted, _on_pieces(x[wanted], pieces)[0])


def keep_edges(x: PointPattern, edges: Ints) -> tuple[PointPattern, Bools]:
    """The pattern on some edges, given in ascending order, and which of the points it keeps.

    A point on a vertex is kept if any kept edge ends there. Distances from the root and branch
    orders remain those of the whole network.
    """
    return _on_pieces(x, _whole_edges(x.network, edges))


def _whole_edges(network: Network, edges: Ints) -> Pieces:
    return Pieces(network, edges, np.zeros(len(edges)), network.lengths[edges])


def _on_pieces(x: PointPattern, pieces: Pieces) -> tuple[PointPattern, Bools]:
    piece, offset = _locate_on_pieces(pieces, x)
    kept = piece >= 0
    inside = PointPattern(as_network(pieces), piece[kept], offset[kept])
    return inside.with_marks_of(x, np.flatnonzero(kept)), kept


def _by_edge(where: ArrayLike, x: PointPattern) -> Bools:
    kept = _truth_values(where)
    if kept.shape != (x.network.n_edges,):
        hint = " To choose points and keep the whole network, use x[where]."
        raise InputError(
            f"`where` needs a truth value for each of the {x.network.n_edges:,} edges, or must be "
            f"a function of places; it has shape {kept.shape}."
            f"{hint if kept.shape == (len(x),) else ''}"
        )
    return kept


def _holds(where: Condition, places: Places) -> Bools:
    if not len(places):
        return np.zeros(0, np.bool_)
    answer = _truth_values(where(places))
    if answer.shape != (len(places),):
        raise InputError(
            f"`where` returned shape {answer.shape} for {len(places):,} places; give one truth "
            "value for each."
        )
    return answer


def _truth_values(values: Any) -> Bools:
    array = np.asarray(values, dtype=None if hasattr(values, "dtype") else object)
    if array.dtype == object and all(isinstance(v, (bool, np.bool_)) for v in array.flat):
        array = array.astype(np.bool_)
    if array.dtype != np.bool_:
        raise InputError(
            "`where` must give True or False, with none missing. Write a comparison, such as "
            "net.branch_order > 2 or lambda u: u.root_distance < 100."
        )
    return array


def _pieces_where(where: Condition, x: PointPattern) -> Pieces:
    network = x.network
    even = grid(network, network.total_length / _SAMPLES)
    samples = merged(network, even, x, *known_steps(where, network))
    edge, length = samples.edge, network.lengths[samples.edge]
    offset = samples.offset.clip(_ROUNDING * length, (1 - _ROUNDING) * length)
    holds = _holds(where, Places(network, edge, offset))
    same_edge = edge[1:] == edge[:-1]
    before = np.flatnonzero(same_edge & (holds[1:] != holds[:-1]))
    leaves = holds[before]
    inner, outer = offset[before + ~leaves], offset[before + leaves]
    border = _boundary(where, network, edge[before], inner, outer)
    starts, ends = np.zeros(len(edge)), length.copy()  # Of the piece around each sample.
    starts[before[~leaves] + 1], ends[before[leaves]] = border[~leaves], border[leaves]
    runs_on = same_edge & holds[1:] & holds[:-1]
    first, last = holds & ~np.append(False, runs_on), holds & ~np.append(runs_on, False)
    return _without_rounding_errors(Pieces(network, edge[first], starts[first], ends[last]))


def _boundary(
    where: Condition, network: Network, edge: Ints, inner: Floats, outer: Floats
) -> Floats:
    """Find by bisection the last offset at which the condition holds."""
    for _ in range(60):
        middle = (inner + outer) / 2
        holds = _holds(where, Places(network, edge, middle))
        inner, outer = np.where(holds, middle, inner), np.where(holds, outer, middle)
    return inner


def _without_rounding_errors(pieces: Pieces) -> Pieces:
    """Close the gaps, and drop the pieces, whose length is only rounding error."""
    network, edge, start, end = pieces
    if not len(edge):
        return pieces
    least = _ROUNDING / 2 * network.lengths[edge]
    apart = (edge[1:] != edge[:-1]) | (start[1:] - end[:-1] > least[1:])
    first, last = np.append(True, apart), np.append(apart, True)
    edge, start, end = edge[first], start[first], end[last]
    kept = end - start > least[first]
    return Pieces(network, edge[kept], start[kept], end[kept])


def _locate_on_pieces(pieces: Pieces, x: PointPattern) -> tuple[Ints, Floats]:
    """The piece that holds each point, or -1, and the offset on it."""
    piece = pieces.find(x)
    on_piece = (piece >= 0) & (pieces.edge[piece] == x.edge) & (x.offset <= pieces.end[piece])
    piece, offset = np.where(on_piece, piece, -1), x.offset - pieces.start[piece]
    # A point on a vertex also lies on the other edges that end there.
    for border in (pieces.start, pieces.end):
        holder = np.full(x.network.n_vertices + 1, -1)
        holder[Places(x.network, pieces.edge, border).vertex] = np.arange(len(border))
        moved = (piece < 0) & (x.vertex >= 0)
        piece[moved] = holder[x.vertex[moved]]
        offset[moved] = (border - pieces.start)[piece[moved]]
    return piece, offset
