"""Marked point processes."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from dlnr.arrays import Bools, Floats, Ints
from dlnr.checks import check_type
from dlnr.geometry.cut import Cut
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.models.base import Model, Process, Wrapper, conditional
from dlnr.models.numerics.sampling.flow import Sampler
from dlnr.models.numerics.terms import Score
from dlnr.models.parts.history import History
from dlnr.models.parts.marks import Marks
from dlnr.models.parts.parameters import Scale, Visit, prefixed, renamed


@dataclass(frozen=True)
class Marked(Wrapper):
    """A marked process: λ*(u, m) = λ*(u) f*(m | u), for any model and distribution of a mark.

    The mark's parameters are named ``"<mark>.<parameter>"``. For several marks, nest `Marked`.

    Parameters
    ----------
    ground : Model or Cox
        Where points fall. A model of your own can read its ancestors' marks.
    marks : Marks
        `CategoricalMarks`, `ContinuousMarks`, or a subclass of `Marks`.

    See Also
    --------
    CategoricalMarks, ContinuousMarks, Marks, MultitypeHawkes

    References
    ----------
    Rasmussen and Christensen, Section 2.5, for marks on a directed network.

    Examples
    --------
    >>> import dlnr
    >>> model = Marked(dlnr.Poisson(2), dlnr.CategoricalMarks("type", {"a": 0.3, "b": 0.7}))
    >>> list(dlnr.simulate(model, dlnr.Network(None, [[0, 1]], [5])).marks)
    ['type']
    """

    ground: Process
    marks: Marks

    def __post_init__(self) -> None:
        check_type("ground", self.ground, Process)
        check_type("marks", self.marks, Marks)

    @property
    def inner(self) -> Process:
        return self.ground

    @property
    def concave(self) -> bool:  # type: ignore[override]
        return self.ground.concave

    def map_parameters(self, visit: Visit) -> Self:
        ground = self.ground.map_parameters(visit)
        marks = self.marks.map_parameters(renamed(visit, self.marks.name + ".{}"))
        return replace(self, ground=ground, marks=marks)

    def intensity(self, history: History, t: Floats) -> Floats:
        return conditional(self.ground).intensity(history, t)

    def bound(self, history: History) -> tuple[float, float]:
        return conditional(self.ground).bound(history)

    def draw_marks(self, history: History, rng: np.random.Generator) -> dict[str, Any]:
        earlier = conditional(self.ground).draw_marks(history, rng)
        return earlier | {self.marks.name: self.marks.draw(history, rng)}

    def mark_levels(self) -> dict[str, Sequence[Hashable] | None]:
        return self.ground.mark_levels() | {self.marks.name: self.marks.levels()}

    def _log_density_of_marks(self, cut: Cut) -> float:
        return float(self.marks.log_densities(cut).sum()) if len(cut.pattern) else 0.0

    def mark_log_likelihood(self, cut: Cut) -> float:
        return conditional(self.ground).mark_log_likelihood(cut) + self._log_density_of_marks(cut)

    def at_nodes(self, cut: Cut, nodes: Ints) -> Floats:
        return conditional(self.ground).at_nodes(cut, nodes)

    def over_pieces(self, cut: Cut) -> Floats:
        return self.ground.over_pieces(cut)

    def log_likelihood(self, cut: Cut) -> float:
        return self.ground.log_likelihood(cut) + self._log_density_of_marks(cut)

    def score(self, cut: Cut) -> Score:
        value, gradient = self.ground.score(cut)
        return value + self._log_density_of_marks(cut), gradient

    def sampler(self, network: Network, method: str) -> Sampler | None:
        # No built-in intensity reads these marks, so they can be drawn after all the points.
        if (draw := self.ground.sampler(network, method)) is None:
            return None

        def sample(rng: np.random.Generator, limit: int) -> PointPattern | None:
            if (x := draw(rng, limit)) is None:
                return None
            marks = x.marks
            marks[self.marks.name] = self.marks.draw_all(x, rng)
            return x.with_marks(marks)

        return sample

    def starts(self, cuts: Sequence[Cut]) -> list[dict[str, float]]:
        of_marks = {
            f"{self.marks.name}.{k}": v for k, v in self.marks.start(cuts[0].pattern).items()
        }
        return [start | of_marks for start in self.ground.starts(cuts)]

    def scales(self, cut: Cut) -> dict[str, Scale]:
        return self.ground.scales(cut) | prefixed(
            f"{self.marks.name}.", self.marks.scales(cut.pattern)
        )

    def by_type(self, x: PointPattern) -> dict[Hashable, tuple[Model, Bools]] | None:
        return self.ground.by_type(x)
