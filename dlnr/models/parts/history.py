"""What a conditional intensity may depend on: a place, and the points before it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dlnr.arrays import Floats, Ints, remembered
from dlnr.geometry.cut import Cut, cut_with
from dlnr.geometry.graph import new_search, search_from_node
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.geometry.routes import routes

_KEPT_ANCESTORS = 5_000_000


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """A place and its ancestors, which is all that a conditional intensity may depend on.

    ``len(history)`` is the number of ancestors. dlnr makes histories and passes them to a model.

    Attributes
    ----------
    edge, offset : int, float
        The place. The intensity is asked for at distances ``t >= 0`` ahead of it on this edge,
        and there is no point in between.
    distances : array (n,)
        The shortest directed distance from each ancestor to the place.

    See Also
    --------
    Model, Marks, ancestors

    Examples
    --------
    >>> import dlnr
    >>> class AfterOne(dlnr.Model):
    ...     def intensity(self, history, t):
    ...         return 1 / (history.distances.min(initial=10) + t)
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [9]), [0], [1])
    >>> dlnr.intensity(AfterOne(), x, 0, [3, 5])
    array([0.5 , 0.25])
    """

    edge: int
    offset: float
    distances: Floats
    points: Ints
    record: Places
    column: Callable[[str], np.ndarray]

    def __len__(self) -> int:
        return len(self.distances)

    def __repr__(self) -> str:
        return f"<History: {len(self)} ancestors of offset {self.offset:g} on edge {self.edge}>"

    @property
    def network(self) -> Network:
        """The network."""
        return self.record.network

    @cached_property
    def ancestors(self) -> Places:
        """Where the ancestors are."""
        record = self.record
        return Places(self.network, record.edge[self.points], record.offset[self.points])

    def mark(self, name: str) -> np.ndarray:
        """The ancestors' values of a mark.

        Parameters
        ----------
        name : str
            The column of marks.

        Returns
        -------
        array (n,)
            In the order of `distances`.
        """
        return self._marks(name)

    @remembered
    def _marks(self, name: str) -> np.ndarray:
        return np.array(self.column(name)[self.points].tolist())

    def ahead(self, t: Floats) -> Places:
        """The places at distances `t` ahead.

        Parameters
        ----------
        t : array (n,)
            Distances along the same edge.

        Returns
        -------
        Places
            With their coordinates and distances from the root.
        """
        return Places(self.network, np.full(len(t), self.edge), self.offset + t)

    @cached_property
    def path_count(self) -> float:
        """The number of ancestors on the shortest path from the source to the place."""
        cut, node = self._cut
        return float(cut.path_count[node[0]] + cut.count[node[0]])

    @cached_property
    def split_routes(self) -> tuple[Ints, Floats, Floats]:
        """For each path from an ancestor: that ancestor, the length, and the share that arrives.

        Each junction divides what passes it equally among its outgoing edges.
        """
        cut, node = self._cut
        (found,) = routes(cut.upstream, node, cut.count > 0, np.inf, cut.share)
        route, ancestor = cut.points_at(found.node)
        topology = self.network.topology
        ways = topology.out_degree[topology.tail[self.edge]] if self.offset == 0 else 1
        return ancestor, found.distance[route], found.share[route] / ways

    @cached_property
    def _cut(self) -> tuple[Cut, Ints]:
        x = PointPattern(self.network, self.ancestors.edge, self.ancestors.offset)
        return cut_with(x, self.ahead(np.zeros(1)))


class Histories:
    """The histories at the nodes and pieces of a cut."""

    def __init__(self, cut: Cut, column: Callable[[str], np.ndarray]) -> None:
        self._cut, self._column = cut, column
        self._nodes = cut.places(np.arange(cut.n_nodes))
        self._kept: dict[tuple[int, int], History] = {}
        self._room = _KEPT_ANCESTORS

    def at_node(self, node: int) -> History:
        """The history on arrival at a node, without the points there."""
        return self._find(node, -1)

    def of_piece(self, piece: int) -> History:
        """The history at the start of a piece, with the points there."""
        return self._find(self._cut.tail[piece], piece)

    def _find(self, node: int, piece: int) -> History:
        if (node, piece) in self._kept:
            return self._kept[node, piece]
        cut = self._cut
        search = new_search(cut.upstream)
        found = search.found[: search_from_node(cut.upstream, search, node, np.inf)]
        points = cut.points_at(found[1:] if piece < 0 else found)[1]
        where, k = (self._nodes, node) if piece < 0 else (cut.starts, piece)
        history = History(
            edge=int(where.edge[k]),
            offset=float(where.offset[k]),
            distances=search.distance[cut.node[points]],
            points=points,
            record=cut.pattern,
            column=self._column,
        )
        self._room -= len(points) + 50
        if self._room > 0:
            self._kept[node, piece] = history
        return history


@remembered
def histories(cut: Cut) -> Histories:
    """The histories of an observed pattern, kept from one evaluation to the next."""
    return Histories(cut, lambda name: _mark_array(cut.pattern, name))


@remembered
def _mark_array(x: PointPattern, name: str) -> np.ndarray:
    return x.mark(name).to_numpy()
