"""Skeletons from webKnossos and KNOSSOS, after the NML specification in webKnossos's manual."""

from array import array
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, Ints
from dlnr.errors import InputError
from dlnr.geometry.graph import nearest_source, undirected_graph
from dlnr.geometry.snap import nearest_segments
from dlnr.geometry.topology import components
from dlnr.io.context.headers import unit_ratio
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft, DraftPoints, chords
from dlnr.io.drafts.space import CoordinateSpace, plain_space
from dlnr.io.formats.format import Format, xml_root
from dlnr.io.tables.table import SourceTable
from dlnr.io.tables.xml_events import XmlReader
from dlnr.phrases import count, listing

_ROOT = "start"  # The comment that marks a root.
_PROBLEMS = {
    "guessed root": f"no node with the comment {_ROOT!r}, or several. The root is the first of "
    "them, or else the node with the lowest id; `root=` names another",
    "broken tree": "parts that no edge joins. Each has a root of its own",
    "loop": "a loop, which was kept. If it is a mistake, remove one of its edges",
}
_UNITS = {"angstrom": (0.1, "nm"), "ångström": (0.1, "nm"), "picometer": (0.001, "nm")}


class _NmlReader(XmlReader):
    """Collects a file's elements. An edge or a comment may come before the node that it names."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.voxel: Floats | None = None  # In µm.
        self.trees: list[tuple[str, str, str]] = []  # Each one's id, name and group's id.
        self.groups: dict[str, str] = {}
        self.nodes: dict[int, int] = {}  # From an id to its row of `places`.
        self.places = array("d")
        self.edges = array("q")  # For each, its source, target, tree and line.
        self.comments: dict[tuple[int, str], int] = {}  # From a node and its text to the line.

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name in ("node", "edge"):
            if "thing" not in self.open[-2:]:
                self.refuse(f"this {name} stands outside every tree. Export the skeleton again.")
            (self.add_node if name == "node" else self.add_edge)(attributes)
        elif name == "thing":
            number = attributes.get("id", str(len(self.trees) + 1))
            label = attributes.get("name") or attributes.get("comment") or ""  # KNOSSOS's name.
            self.trees.append((number, label.strip() or number, attributes.get("groupId", "")))
        elif name == "comment":
            self.add_comment(self.id(attributes, "node"), attributes.get("content", ""))
        elif name == "group" and self.open[1:2] == ["groups"]:
            self.groups[attributes.get("id", "")] = attributes.get("name", "")
        elif name == "scale" and self.open[-1:] == ["parameters"]:
            self.set_voxel(attributes)

    def id(self, attributes: dict[str, str], name: str) -> int:
        text = attributes.get(name, "").strip()
        if not (text.isdecimal() and len(text) < 19):
            self.refuse(f"{name} is {text or 'missing'!r}, not a node's number. Correct it.")
        return int(text)

    def add_node(self, attributes: dict[str, str]) -> None:
        if (node := self.id(attributes, "id")) in self.nodes:
            self.refuse(f"an earlier node has the id {node} too. Give each node its own.")
        self.nodes[node] = len(self.nodes)
        self.places.extend(self.number(attributes.get(axis), f"a node's {axis}") for axis in "xyz")
        self.add_comment(node, attributes.get("comment", ""))

    def add_edge(self, attributes: dict[str, str]) -> None:
        ends = self.id(attributes, "source"), self.id(attributes, "target")
        self.edges.extend((*ends, len(self.trees) - 1, self.line))

    def add_comment(self, node: int, text: str) -> None:
        if text.strip():
            self.comments.setdefault((node, text.strip()), self.line)

    def set_voxel(self, attributes: dict[str, str]) -> None:
        size = np.array(
            [self.number(attributes.get(axis), f"the scale's {axis}") for axis in "xyz"]
        )
        stated = attributes.get("unit") or "nanometer"
        factor, unit = _UNITS.get(stated.lower(), (1.0, stated))
        if (ratio := unit_ratio(unit, "µm")) is None:
            self.refuse(f"the scale is in {stated!r}. Give it in nanometer or micrometer.")
        if not ((size > 0) & (size < 1e20)).all():
            self.refuse(f"the scale is {listing(size)}, which is no size of a voxel. Correct it.")
        self.voxel = size * factor * ratio

    def rows(self, ids: Ints, lines: Ints) -> Ints:
        """The rows of the nodes that edges or comments name."""
        rows = pd.Index(list(self.nodes), np.int64).get_indexer(pd.Index(ids))
        if (unknown := rows < 0).any():
            raise InputError(
                f"{self.path}, line {lines[unknown][0]}: there is no node {ids[unknown][0]}. "
                "Remove the line, or export the skeleton again."
            )
        return rows


def _draft(path: Path, context: ReadContext) -> Draft:
    (file := _NmlReader(path)).read(context)
    space, ids = _space(file, context), pd.Index(list(file.nodes), np.int64)
    source, target, tree, lines = np.array(file.edges, np.int64).reshape(-1, 4).T
    ends = np.sort([file.rows(source, lines), file.rows(target, lines)], axis=0).T
    kept = ~pd.DataFrame(ends).duplicated().to_numpy() & (ends[:, 0] != ends[:, 1])
    if not kept.any():
        raise InputError(f"{path} has no edge between two nodes, so it holds no skeleton.")
    if not kept.all():
        context.notes.append(
            f"Left out {count((~kept).sum(), 'edge')} that repeat another or join a node to "
            f"itself, first in line {lines[~kept][0]}."
        )
    ends, data = ends[kept], _trees(file).iloc[tree[kept]]
    context.notes.append(
        f"Read {count(data['tree'].nunique(), 'tree')} with {count(len(ids), 'node')} from {path}."
    )
    comments = pd.DataFrame(list(file.comments), columns=["node", "comment"])
    lines = np.array(list(file.comments.values()), np.int64)
    node = file.rows(comments["node"].to_numpy(np.int64), lines)
    is_root = (comments["comment"].map(str.casefold) == _ROOT).to_numpy(bool)
    vertices = space.convert(np.reshape(file.places, (-1, 3)))
    draft = Draft(
        source=str(path),
        space=space,
        vertices=vertices,
        edges=ends,
        lengths=chords(vertices, ends),
        edge_data=data,
        vertex_ids=ids,
        separate=True,
    )
    draft = _rooted(draft, node[is_root], context)
    marks = SourceTable(str(path), comments[["comment"]], context, lines, "line").take(~is_root)
    return replace(draft, points=_points(draft, node[~is_root], marks) if len(marks) else None)


def _space(file: _NmlReader, context: ReadContext) -> CoordinateSpace:
    """From voxels to µm, or to `unit=`."""
    if context.option("scale") is not None:
        if file.voxel is not None:
            context.warn(
                "replaced voxel size",
                f"`scale=` was taken as the size of a voxel, in place of the {listing(file.voxel)} "
                f"µm that {file.path} states. To change only the unit, pass `unit=` alone.",
            )
        return plain_space("voxel", context)
    if file.voxel is None:
        raise InputError(
            f"{file.path} does not state the size of a voxel. Give it for each axis in `scale=`, "
            "with its `unit=`."
        )
    context.notes.append(f"A voxel measures {' by '.join(f'{v:g}' for v in file.voxel)} µm.")
    space = plain_space("µm", context)
    axes = tuple((file.voxel * space.scale).tolist())
    return replace(space, scale=axes[0], file_unit="voxel", axes=axes)


def _trees(file: _NmlReader) -> pd.DataFrame:
    """Each tree's name, with its id if another has that name too, and its group's name."""
    uses = Counter(name for _, name, _ in file.trees)
    names = [name if uses[name] == 1 else f"{name} ({number})" for number, name, _ in file.trees]
    groups = [file.groups.get(group) or None for *_, group in file.trees]
    return pd.DataFrame({"tree": names, "group": groups}).dropna(axis=1, how="all")


def _rooted(draft: Draft, marked: Ints, context: ReadContext) -> Draft:
    """Direct each part from its marked node, or else from its lowest id, where tracing began."""
    size, (a, b), trees = len(draft.ids), draft.edges.T, draft.edge_data["tree"].to_numpy()
    part = components(size, a, b)
    candidates = np.r_[marked, np.argsort(draft.ids)]
    candidates = candidates[np.isin(part[candidates], part[a])]
    roots = candidates[np.unique(part[candidates], return_index=True)[1]]
    marks = np.bincount(part[marked], minlength=size)[part[a]]
    is_broken = pd.Series(part[a]).groupby(trees).transform("nunique").to_numpy() > 1
    has_loop = np.bincount(part[a])[part[a]] >= np.bincount(part)[part[a]]
    unsure = (marks != 1) & (not context.has_root)
    for kind, found in (("guessed root", unsure), ("broken tree", is_broken), ("loop", has_loop)):
        if found.any():
            names = listing(dict.fromkeys(trees[found]), 5)
            context.warn(kind, f"In {draft.source}, the tracing of {names} has {_PROBLEMS[kind]}.")
    steps = nearest_source(undirected_graph(size, a, b, np.ones(len(a))), roots)[0]
    edges = np.where((steps[a] > steps[b])[:, None], draft.edges[:, ::-1], draft.edges)
    length = np.bincount(part[a], draft.lengths)[part[roots]]
    return replace(draft, edges=edges, roots=roots[np.argsort(-length, kind="stable")])


def _points(draft: Draft, node: Ints, marks: SourceTable) -> DraftPoints:
    """Points on their nodes. A node without an edge goes to the nearest edge."""
    assert draft.vertices is not None
    end_at = np.full(len(draft.ids), -1)
    end_at[draft.edges.ravel()] = np.arange(draft.edges.size)
    edge, side = np.divmod(end_at[node], 2)
    share, distance = side.astype(np.float64), np.zeros(len(node))
    if (alone := edge < 0).any():
        starts, ends = draft.vertices[draft.edges.T]
        found = nearest_segments(starts, ends, draft.vertices[node[alone]])
        edge[alone], share[alone], distance[alone] = found.segment, found.share, found.distance
    kinds = marks.frame["comment"].value_counts()
    if len(kinds) > 1 and not marks.context.option("select"):
        marks.context.warn(
            "several kinds of point",
            f"All commented nodes of {draft.source} were taken as points: {listing(kinds.index)}. "
            f'To keep some, pass `select={{"comment": "{kinds.index[0]}"}}`.',
        )
    return DraftPoints(edge, share * draft.lengths[edge], marks, distance if alone.any() else None)


FILE = Format(name="a webKnossos or KNOSSOS skeleton", signature=xml_root("things"), network=_draft)
