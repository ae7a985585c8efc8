"""A Neurolucida tracing from either file format: trees, with their spines and markers."""

from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, Ints
from dlnr.errors import InputError
from dlnr.geometry.snap import NearestSegments, nearest_segments
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft, DraftPoints, tree_draft
from dlnr.io.drafts.space import CoordinateSpace, plain_space
from dlnr.io.tables.table import SourceTable
from dlnr.phrases import count, listing

Point = Sequence[float]  # x, y, z and a diameter.

COMPARTMENTS = {"axon": "axon", "dendrite": "basal", "apical": "apical"}


@dataclass(slots=True)
class Branch:
    """A stretch between forks, while it is being read."""

    tree: int
    number: int
    last: int  # The parent of the next node, or -1 at the start of a tree.


class Tracing:
    """The nodes and the points of a file, collected in its order."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.compartments: list[str] = []  # One for each tree.
        self.contours = 0
        self.unknown: Counter[str] = Counter()  # The points in lists of each unknown name.
        self._nodes, self._links, self._branches = array("d"), array("q"), 0
        self._places, self._owners = array("d"), array("q")
        self._labels: list[tuple[str, str | None]] = []

    def new_tree(self, compartment: str = "undefined") -> Branch:
        """Start a tree."""
        self.compartments.append(compartment)
        return self.fork(Branch(len(self.compartments) - 1, -1, -1))

    def fork(self, parent: Branch) -> Branch:
        """Start a branch at the last node of another."""
        self._branches += 1
        return Branch(parent.tree, self._branches - 1, parent.last)

    def add_node(self, branch: Branch, point: Point) -> None:
        """Extend a branch."""
        self._nodes.extend(point)
        self._links.extend((branch.last, branch.tree, branch.number))
        branch.last = len(self._links) // 3 - 1

    def add_spine(
        self, branch: Branch, head: Point, backbone: Sequence[float], name: str | None, line: int
    ) -> None:
        """Add a spine at the start of its backbone, or else at the preceding node."""
        if len(backbone) >= 4:  # Its points may come after their count.
            foot = backbone[len(backbone) % 4 :][:3]
        else:
            foot = self._nodes[4 * branch.last : 4 * branch.last + 3] if branch.last >= 0 else head
        self.add_point("spine", name, branch, [*foot[:3], head[3]], line)

    def add_point(
        self, kind: str, name: str | None, branch: Branch | None, point: Point, line: int
    ) -> None:
        """Add a point on a branch or, if `branch` is None, on the nearest edge."""
        self._places.extend(point)
        self._owners.extend((-1 if branch is None else branch.number, line))
        self._labels.append((kind, name))

    def draft(self, context: ReadContext) -> Draft:
        """Build the draft of the trees and their points. Trees are not joined at the soma."""
        nodes = np.reshape(self._nodes, (-1, 4))
        parent, tree, branch = np.reshape(self._links, (-1, 3)).T
        if not len(child := np.flatnonzero(parent >= 0)):
            raise InputError(f"{self.source} has no traced dendrite or axon. Check the file.")
        space = plain_space("µm", context)
        text = f"Read {count((parent < 0).sum(), 'tree')} with {count(len(nodes), 'node')}"
        context.notes.append(f"{text} from {self.source}. Each tree starts at its own first node.")
        if self.contours:
            context.notes.append(f"Left out {count(self.contours, 'contour')}, such as a soma's.")
        if self.unknown:
            context.warn(
                "unknown markers",
                f"Left out {count(self.unknown.total(), 'point')} of {self.source}, in lists "
                f"called {listing(self.unknown)}. If they are markers, give them a name.",
            )
        data = {
            "radius": nodes[:, 3] / 2 * space.width_factor("µm"),
            "compartment": np.array(self.compartments, object)[tree],
        }
        vertices, ids = space.convert(nodes[:, :3]), pd.RangeIndex(1, len(nodes) + 1)
        draft = tree_draft(self.source, space, vertices, parent, ids, data)
        draft = replace(draft, separate=True, soma=draft.roots)
        if not self._labels:
            return draft
        places = np.reshape(self._places, (-1, 4))
        owner, lines = np.reshape(self._owners, (-1, 2)).T
        found = _nearest(vertices[draft.edges], branch[child], space.convert(places[:, :3]), owner)
        marks = self._marks(places[:, 3], lines, space, context)
        moved = found.distance if found.distance.any() else None
        points = DraftPoints(
            found.segment, found.share * draft.lengths[found.segment], marks, moved
        )
        return replace(draft, points=points)

    def _marks(
        self, diameter: Floats, lines: Ints, space: CoordinateSpace, context: ReadContext
    ) -> SourceTable:
        marks = pd.DataFrame(self._labels, columns=["kind", "type"]).dropna(axis=1, how="all")
        marks["diameter"] = diameter * space.width_factor("µm")
        kinds = marks["kind"].value_counts(sort=False)
        found = " and ".join(count(n, str(kind)) for kind, n in kinds.items())
        if len(kinds) > 1 and not context.option("select"):
            context.warn(
                "several kinds of point",
                f"{self.source} has {found}, and all were taken as points. To keep one kind, pass "
                f'`select={{"kind": "{max(kinds.index)}"}}`.',
            )
        if "type" in marks and "marker" in kinds:
            names = marks["type"][marks["kind"] == "marker"].dropna().unique()
            context.notes.append(f"The markers' names are their type: {listing(names)}.")
        return SourceTable(self.source, marks, context, lines, "line")


def _nearest(ends: Floats, branch: Ints, places: Floats, owner: Ints) -> NearestSegments:
    """Each place's nearest edge on its own branch: another one may well pass closer by."""
    found = nearest_segments(ends[:, 0], ends[:, 1], places)
    astray = np.flatnonzero((branch[found.segment] != owner) & np.isin(owner, branch))
    if len(astray):
        # A fourth coordinate sets the branches farther apart than any two places are.
        apart = 2 * np.ptp(np.vstack([ends.reshape(-1, 3), places]), axis=0).sum()
        start, end = (np.column_stack([ends[:, k], apart * branch]) for k in (0, 1))
        own = nearest_segments(start, end, np.column_stack([places, apart * owner])[astray])
        for whole, part in zip(found, own, strict=True):
            whole[astray] = part
    return found
