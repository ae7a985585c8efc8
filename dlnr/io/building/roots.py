"""Resolving `root=` to vertices, and choosing roots for the components that it omits."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from dlnr.arrays import Bools, Floats, Ints
from dlnr.errors import InputError
from dlnr.geometry.topology import components
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft
from dlnr.io.tables import cells
from dlnr.phrases import amount, listing, position

_FAR = 0.01  # A root farther than this share of the network's extent from a vertex gets a warning.


def find_roots(root: Any, draft: Draft, usable: Bools, context: ReadContext) -> list[int]:
    """The draft's vertices for a root or a list of roots, among those that are `usable`."""
    if isinstance(root, str) and root.lower() == "soma" and root not in draft.ids:
        return _somata(draft, usable)
    if isinstance(root, np.ndarray):
        root = root.tolist()
    several = isinstance(root, list) and not any(isinstance(item, float) for item in root)
    if several and not root:
        raise InputError("`root=` is an empty list. Give a vertex or a coordinate.")
    return [_vertex(one, draft, usable, context) for one in (root if several else [root])]


def default_roots(
    draft: Draft, vertex: Ints, edges: Ints, part: Ints, given: Ints, direction: str
) -> Ints:
    """A default root for each component. `vertex` maps the draft's vertices to those of `edges`.

    It is the soma or the root of a neuron's tree; else the component's only source or sink; else
    its vertex nearest to the first `given` root.
    """
    choices = [vertex[known] for known in (draft.soma, draft.roots) if known is not None]
    if draft.directed:
        starts, ends = (np.setdiff1d(a, b) for a, b in (edges.T, edges.T[::-1]))
        drains = len(starts) > len(ends) or (len(starts) == len(ends) and direction == "toward")
        for places in (ends, starts) if drains else (starts, ends):
            choices.append(places[np.bincount(part[places])[part[places]] == 1])
    if draft.vertices is not None and len(given):
        centre = draft.vertices[(vertex == given[0]).argmax()]
        choices.append(vertex[np.argsort(np.linalg.norm(draft.vertices - centre, axis=1))])
    order = np.concatenate([*choices, vertex])
    order = order[order >= 0]
    return order[np.unique(part[order], return_index=True)[1]]


def check_soma(draft: Draft, vertex: Ints, context: ReadContext) -> None:
    """Warn if a neuron has a soma, and its edges lead from somewhere else."""
    if draft.soma is None or draft.roots is None:
        return
    soma = draft.soma[vertex[draft.soma] >= 0]
    if len(soma) and not np.isin(vertex[soma], vertex[draft.roots]).any():
        part = components(len(vertex), *draft.edges.T)
        root = draft.roots[(part[draft.roots] == part[soma[0]]).argmax()]
        context.warn(
            "root not the soma",
            f"The root of {draft.source}, node {draft.label(root)}, is not the soma, which is "
            f"node {draft.label(soma[0])}. Directions and distances are taken from the root; "
            '`root="soma"` takes them from the soma.',
        )


def _somata(draft: Draft, usable: Bools) -> list[int]:
    """The soma's centre in each part that has one."""
    if draft.soma is None or not len(soma := draft.soma[usable[draft.soma]]):
        raise InputError(
            f"{draft.source} marks no node with an edge as the soma, which is type 1 in SWC. "
            "Give the soma's id or coordinates in `root=`."
        )
    part = components(len(usable), *draft.edges.T)
    return soma[np.sort(np.unique(part[soma], return_index=True)[1])].tolist()


def _vertex(root: Any, draft: Draft, usable: Bools, context: ReadContext) -> int:
    if isinstance(root, list | np.ndarray):
        return _nearest_vertex(root, draft, usable, context)
    if not isinstance(root, Hashable):
        raise InputError(f"`root=` takes a vertex, a coordinate or a list of them, not {root!r}.")
    vertex = draft.ids.get_indexer(cells.identifiers([root]))[0]
    if vertex >= 0:
        if not usable[vertex]:
            raise InputError(f"The root {root} is on no edge. Give another vertex in `root=`.")
        return int(vertex)
    if isinstance(root, tuple) or (isinstance(root, str) and "," in root):
        values = root.strip("()[] ").split(",") if isinstance(root, str) else root
        return _nearest_vertex(values, draft, usable, context)
    raise InputError(
        f"{draft.source} has no vertex {root!r}; its vertices are {listing(draft.ids, 5)}. "
        "Give one of them in `root=`, or a coordinate."
    )


def _nearest_vertex(values: Any, draft: Draft, usable: Bools, context: ReadContext) -> int:
    if draft.vertices is None:
        raise InputError(f"{draft.source} has no coordinates, so `root=` must be a vertex's id.")
    given = _coordinate(values, draft.vertices.shape[1])
    place = draft.space.convert(given[None])[0, : draft.vertices.shape[1]]
    distance = np.linalg.norm(draft.vertices[:, : len(place)] - place, axis=1)
    vertex = int(np.where(usable, distance, np.inf).argmin())
    text = (
        f"The vertex nearest to the root {position(given)} is {draft.label(vertex)}, "
        f"{amount(distance[vertex], draft.space.unit)} away."
    )
    if distance[vertex] > _FAR * np.ptp(draft.vertices, axis=0).max():
        context.warn(
            "far root", f"{text} Check that `root=` is in the coordinates of the network's file."
        )
    else:
        context.notes.append(text)
    return vertex


def _coordinate(values: Any, size: int) -> Floats:
    numbers = np.array([cells.number(value, ".") for value in values], np.float64)
    if not min(size, 2) <= len(numbers) <= max(size, 3) or not np.isfinite(numbers).all():
        raise InputError(f"A coordinate in `root=` needs {size} finite numbers, not {values!r}.")
    return numbers
