"""Patterns as spatstat's lpp objects, and back."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, Ints, remembered
from dlnr.checks import check_type
from dlnr.columns import describe_columns, restore_columns
from dlnr.diagnostics.summaries.summary import checked_tolerance
from dlnr.errors import DlnrWarning, InputError
from dlnr.geometry.embedding import embed, from_local, has_true_drawing
from dlnr.geometry.network import Network
from dlnr.geometry.orient import orient, rooted_network
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.geometry.root_columns import root_columns
from dlnr.geometry.topology import components
from dlnr.r.session import interface, lock
from dlnr.r.subnetworks import on_part, scaled
from dlnr.r.values import fetch, first, for_user, invoke

if TYPE_CHECKING:
    from rpy2.rinterface import Sexp
    from rpy2.robjects import ListVector

_DENSE_VERTICES = 1000  # Beyond this, spatstat takes long to build its matrix of all distances.
_RESERVED = {"x", "y", "seg", "tp"}

Root = int | Sequence[int] | str | None


def to_lpp(
    x: PointPattern | Network, tolerance: float | None = None, sparse: bool | None = None
) -> "ListVector":
    """Convert a pattern to spatstat's ``lpp``, or a network to a ``linnet``, keeping all distances.

    The coordinates are the true ones where those give the true lengths. Otherwise a tree is drawn
    anew, and any other network gets one bend in each edge, so that edge k becomes R's segments
    2k + 1 and 2k + 2. Segments keep their directions and points their order. Text marks become
    factors.

    Parameters
    ----------
    x : PointPattern or Network
        What to convert.
    tolerance : float, optional
        For the network's ``toler``, as in `k_function`.
    sparse : bool, optional
        Whether to omit the matrix of distances. By default, it is omitted beyond 1000 vertices.

    Returns
    -------
    rpy2.robjects.ListVector
        The R object. Its attribute ``dlnr`` records the original network and its root.

    See Also
    --------
    from_lpp : The inverse.
    write_rds : Save the object for R.

    References
    ----------
    Baddeley, Rubak and Turner (2015): the classes ``lpp`` and ``linnet``.

    Examples
    --------
    >>> x = PointPattern(Network(None, [[0, 1]], [5]), 0, [1, 2])
    >>> to_lpp(x).rclass[0]
    'lpp'
    """
    with lock():
        return for_user(as_r(x, tolerance, sparse))


def from_lpp(lpp: "Sexp", root: Root = "auto", direction: str = "away") -> PointPattern:
    """Convert spatstat's ``lpp`` or ``linnet``, sparse or dense, to a pattern.

    Parameters
    ----------
    lpp : R object
        An ``lpp``, or a ``linnet``, which gives a pattern without points.
    root : int, list of int, None or "auto"
        A vertex, counted from 0, or one for each component. Each edge then runs from its end
        nearer the root to the farther, as in `rooted_network`. With None, edges run as R stores
        them. "auto" is None for a network from `to_lpp`, and for any other, the first vertex
        of each component.
    direction : {"away", "toward"}
        Whether the edges are to lead away from that root or toward it.

    Returns
    -------
    PointPattern
        If the network came from `to_lpp` and is unchanged, the pattern is on the original again.

    See Also
    --------
    to_lpp : The inverse.
    dlnr.read_pattern : Read an ``.rds`` file without R.

    References
    ----------
    Baddeley, Rubak and Turner (2015): the classes ``lpp`` and ``linnet``.

    Examples
    --------
    >>> x = PointPattern(Network(None, [[0, 1]], [5], direction="toward"), 0, [1, 2])
    >>> from_lpp(to_lpp(x)).root_distance
    array([4., 3.])
    """
    with lock():
        if not isinstance(lpp, interface().Sexp):
            raise InputError(f"from_lpp takes an R object, not a {type(lpp).__name__}.")
        return pattern_of(lpp, (), root, direction)


def pattern_of(
    lpp: "Sexp", sources: Sequence[Network], root: Root = "auto", direction: str = "away"
) -> PointPattern:
    """Like `from_lpp`, for an object that R may have derived from one of the `sources`."""
    drawn, points = fetch("describe_linnet", lpp), fetch("describe_points", lpp)
    at = places_on(drawn, points["seg"], points["tp"], root, direction, sources=sources)
    marks = restore_columns(points["marks"], first(points["columns"]))
    if not drawn["unchanged"][0]:
        return PointPattern(at.network, at.edge, at.offset, marks)
    x = PointPattern(
        at.network, at.edge, at.offset if points["offset"] is None else points["offset"], marks
    )
    return x if root is None or isinstance(root, str) else orient(x, root, direction)


def as_r(
    x: PointPattern | Network, tolerance: float | None = None, sparse: bool | None = None
) -> "Sexp":
    """Like `to_lpp`, but return an object of rpy2's low-level interface."""
    if isinstance(x, Network):
        if sparse is None:
            sparse = len(embed(x).vertices) > _DENSE_VERTICES
        return _linnet(x, checked_tolerance(tolerance, x), bool(sparse), True)
    check_type("x", x, PointPattern)
    marks = x.marks
    origin = {"offset": x.offset, "columns": describe_columns(marks)}
    return _lpp(as_r(x.network, tolerance, sparse), x, _as_marks(marks), origin)


def bare_lpp(x: PointPattern, tolerance: float | None = None, sparse: bool = False) -> "Sexp":
    """An unmarked lpp for computations, shifted to the origin for the precision of coordinates."""
    return _lpp(_linnet(x.network, checked_tolerance(tolerance, x.network), sparse, False), x)


def _lpp(linnet: Any, x: PointPattern, marks: Any = None, origin: Any = None) -> "Sexp":
    segment, fraction = embed(x.network).local(x)
    return invoke("make_lpp", linnet, segment + 1, fraction, marks, origin)


@remembered
def _linnet(network: Network, tolerance: float, sparse: bool, with_origin: bool) -> "Sexp":
    vertices, segments, parts = embed(network)
    origin = None
    if with_origin:
        data = network.edge_data
        origin = {name: getattr(network, name) for name in ("vertices", "lengths", "unit", "crs")}
        origin |= {"edges": network.edges + 1, "parts": parts, "bends": network.bends}
        origin |= {"inherited": network.inherited, "direction": network.direction}
        origin |= {"root_columns": pd.DataFrame(root_columns(network, parts))}
        origin |= {"edge_data": data, "columns": describe_columns(data)}
    else:
        vertices = vertices - vertices.min(axis=0)
    return invoke("make_linnet", vertices, segments + 1, sparse, tolerance, network.unit, origin)


def _as_marks(marks: pd.DataFrame) -> pd.DataFrame:
    """Convert text marks to factors, and rename marks whose names spatstat reserves."""
    names = [str(name) for name in marks]
    for k, name in enumerate(names):
        while names[k] in _RESERVED or not names[k] or names[k] in names[:k] + names[k + 1 :]:
            names[k] = name = f"mark_{name}"
    text = [name for name in marks if pd.api.types.infer_dtype(marks[name]) == "string"]
    return marks.astype(dict.fromkeys(text, "category")).set_axis(names, axis=1)


def places_on(
    drawn: dict[str, Any],
    seg: Ints,
    tp: Floats,
    root: Root = "auto",
    direction: str = "away",
    *,
    sources: Sequence[Network] = (),
) -> Places:
    """Convert spatstat's local coordinates to places, on the original network if there is one."""
    if isinstance(root, str) and root != "auto":
        raise InputError(
            f'root must be a vertex, a list of vertices, None or "auto", not {root!r}.'
        )
    sent = None if drawn["origin"] is None else sent_network(drawn["origin"])
    if sent is not None and drawn["unchanged"][0]:
        return from_local(sent, int(drawn["origin"]["parts"][0]), seg - 1, tp)
    vertices, unit = drawn["vertices"], first(drawn["unit"])
    stored = drawn["segments"].astype(np.int64) - 1
    if not stored.size:
        raise InputError("R's result is a network without edges: nothing is left of it.")
    data = drawn["edge_data"]
    sources = [*sources] if sent is None else [*sources, sent]
    if sent is not None and drawn["directed"][0] and isinstance(root, str):
        if (network := scaled(sent, vertices, unit)) is not None:
            return from_local(network, embed(sent).parts, seg - 1, tp)
        if data is None:
            data = sent.edge_data.take(np.arange(len(stored)) // embed(sent).parts)
        root = None
    if isinstance(root, str):
        for source in sources:
            if (places := on_part(source, vertices, stored, seg - 1, tp)) is not None:
                return places
        root = np.unique(components(len(vertices), *stored.T), return_index=True)[1].tolist()
    if not all(map(has_true_drawing, sources)):
        warnings.warn(
            "R has changed a network whose drawing was invented, and the result cannot be put "
            "back on the true one. Its coordinates are not the true ones.",
            DlnrWarning,
            stacklevel=2,
        )
    if root is None:
        same_edges = sent if drawn["directed"][0] else None
        known = same_edges.direction if same_edges else None
        network = Network(vertices, stored, unit=unit, edge_data=data, direction=known)
        if same_edges and same_edges.inherited:
            warnings.warn(
                "R has moved the vertices of a part of a larger network. Distances from the root "
                "and branch orders now start anew in this part.",
                DlnrWarning,
                stacklevel=2,
            )
    else:
        assert not isinstance(root, str)
        network = rooted_network(
            vertices, stored, unit=unit, root=root, direction=direction, edge_data=data
        )
    flipped = (network.edges[:, 0] != stored[:, 0])[seg - 1]
    return from_local(network, 1, seg - 1, np.where(flipped, 1 - tp, tp))


def sent_network(origin: dict[str, Any]) -> Network:
    """Rebuild the original network from the attribute that `to_lpp` gave its linnet."""
    return Network(
        origin["vertices"],
        origin["edges"] - 1,
        origin["lengths"],
        first(origin["unit"]),
        edge_data=restore_columns(origin["edge_data"], first(origin["columns"])),
        bends=origin["bends"],
        crs=first(origin["crs"]),
        inherited=origin.get("inherited"),
        direction=first(origin.get("direction")),
    )
