"""Distributions of marks, f*(m | u)."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, remembered
from dlnr.checks import finite_array
from dlnr.errors import InputError
from dlnr.geometry.cut import Cut, cut_at_points
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.models.parts.families import argument_domain, family_and_arguments
from dlnr.models.parts.history import Histories, History, histories
from dlnr.models.parts.levels import level_codes, levels_of
from dlnr.models.parts.parameters import (
    Parameter,
    Parametric,
    Scale,
    Visit,
    checked_value,
    prefixed,
    renamed,
)
from dlnr.models.parts.trend import LogLinear
from dlnr.models.parts.validity import InvalidIntensityError


@dataclass(frozen=True)
class Marks(Parametric):
    """The distribution of the mark `name`, given a point's place and its history.

    To write one, make a frozen dataclass of parameters and define `distribution`.

    Parameters
    ----------
    name : str
        The column of marks.

    See Also
    --------
    Marked, CategoricalMarks, ContinuousMarks, History

    References
    ----------
    Rasmussen and Christensen, Section 2.5, for the conditional density of a mark.

    Examples
    --------
    >>> from scipy import stats
    >>> import dlnr
    >>> @dataclass(frozen=True)
    ... class LikeParent(dlnr.Marks):
    ...     spread: float | None = dlnr.parameter("positive")
    ...
    ...     def distribution(self, history):
    ...         near = history.mark(self.name)[history.distances.argmin()] if len(history) else 0
    ...         return stats.norm(near, self.spread)
    >>> list(dlnr.Marked(dlnr.Poisson(), LikeParent("size")).parameters())
    ['rate', 'size.spread']
    """

    name: str

    def distribution(self, history: History) -> Any:
        """The distribution of the mark of a point at the history's place.

        Parameters
        ----------
        history : History
            A place and its ancestors.

        Returns
        -------
        scipy.stats distribution or dict
            A frozen distribution, or the probability of each value.
        """
        raise InputError(f"{type(self).__name__} must define distribution(self, history).")

    def draw(self, history: History, rng: np.random.Generator) -> Any:
        """The mark of a new point at the history's place."""
        law = self.distribution(history)
        if isinstance(law, Mapping):
            return list(law)[rng.choice(len(law), p=_checked_shares(np.array(list(law.values()))))]
        return law.rvs(random_state=rng)

    def draw_all(self, x: PointPattern, rng: np.random.Generator) -> Any:
        """Marks for all points of a pattern."""
        cut, values = cut_at_points(x), np.empty(len(x), object)
        at = Histories(cut, lambda name: values if name == self.name else x.mark(name).to_numpy())
        for point in np.lexsort((x.offset, x.network.topology.rank[x.edge])):
            values[point] = self.draw(at.at_node(cut.node[point]), rng)
        return values.tolist()

    def log_densities(self, cut: Cut) -> Floats:
        """log f*(m | u) at each point."""
        at, logs = histories(cut), []
        for node, value in zip(cut.node, cut.pattern.mark(self.name), strict=True):
            law = self.distribution(at.at_node(node))
            if isinstance(law, Mapping):
                _checked_shares(np.array(list(law.values())))
                logs.append(np.log(law[value]) if law.get(value) else -np.inf)
            else:
                logs.append(law.logpdf(value) if hasattr(law, "logpdf") else law.logpmf(value))
        return np.array(logs)

    def levels(self) -> Sequence[Hashable] | None:
        """The values of a categorical mark, if they are known."""
        return None

    def start(self, x: PointPattern) -> dict[str, float]:
        """Starting values for a fit."""
        return {}

    def scales(self, x: PointPattern) -> dict[str, Scale]:
        """The typical sizes of parameters that can be zero."""
        return {}


@dataclass(frozen=True)
class CategoricalMarks(Marks):
    """Independent marks with a few values.

    Parameters
    ----------
    name : str
        The column of marks.
    probabilities : dict, function or None
        By value. A function gets `Places` and returns such a dict of arrays. With None, the values
        are the data's and their probabilities are estimated.
    rest : optional
        A further value, which takes the probability that is left. A fit uses the commonest.

    See Also
    --------
    Marked, ContinuousMarks, MultitypeHawkes

    Examples
    --------
    >>> import dlnr
    >>> model = dlnr.Marked(dlnr.Poisson(), CategoricalMarks("type"))
    >>> round(dlnr.fit(model, dlnr.datasets.dendrite()).params["type.p[thin]"], 3)
    0.203
    """

    name: str = "type"
    probabilities: Any = None
    rest: Hashable | None = None

    def __post_init__(self) -> None:
        if self.probabilities is None or callable(self.probabilities):
            return
        if not isinstance(self.probabilities, Mapping):
            raise InputError("probabilities must be a dict by value, a function, or None.")
        given = {
            k: checked_value(f"p[{k}]", p, "nonnegative") for k, p in self.probabilities.items()
        }
        vars(self)["probabilities"] = given
        known = [p for p in given.values() if p is not None]
        is_whole = self.rest is None and len(known) == len(given)
        _checked_shares(np.array(known if is_whole else [*known, max(1 - sum(known), 0)]))

    def for_data(self, patterns: Sequence[PointPattern]) -> Self:
        given = self.probabilities
        if callable(given):
            return self
        given = dict.fromkeys(levels_of(patterns, self.name)) if given is None else given
        free, rest = [level for level, p in given.items() if p is None], self.rest
        if free and rest is None:  # The commonest value is the farthest from the boundary.
            codes = np.concatenate([level_codes(x, self.name, list(given)) for x in patterns])
            counts = dict(zip(given, np.bincount(codes, minlength=len(given)), strict=True))
            rest = max(free, key=counts.__getitem__)
        return replace(self, probabilities={k: p for k, p in given.items() if k != rest}, rest=rest)

    def map_parameters(self, visit: Visit) -> Self:
        if self.probabilities is None:
            raise InputError(f"CategoricalMarks({self.name!r}) needs its probabilities here.")
        if callable(self.probabilities):
            return self
        given = self.probabilities.items()
        visited = {k: visit(Parameter(f"p[{k}]", p, "nonnegative")) for k, p in given}
        return replace(self, probabilities=visited)

    def _table(self, places: Places) -> tuple[list[Hashable], Floats]:
        given = self.probabilities
        law = dict(given(places) if callable(given) else given)
        if self.rest is not None:
            law[self.rest] = np.maximum(1 - sum(law.values()), 0)
        columns = [np.broadcast_to(p, len(places)) for p in law.values()]
        return list(law), _checked_shares(np.column_stack(columns))

    def distribution(self, history: History) -> dict[Hashable, float]:
        levels, table = self._table(history.ahead(np.zeros(1)))
        return dict(zip(levels, table[0], strict=True))

    def draw_all(self, x: PointPattern, rng: np.random.Generator) -> Any:
        levels, table = self._table(x)
        codes = (rng.random((len(x), 1)) > table.cumsum(axis=1)[:, :-1]).sum(axis=1)
        return pd.Categorical.from_codes(codes, levels)

    def log_densities(self, cut: Cut) -> Floats:
        levels, table = self._table(cut.pattern)
        codes = _codes(cut.pattern, self.name, tuple(levels))
        with np.errstate(divide="ignore"):
            return np.log(table[np.arange(len(codes)), codes])

    def levels(self) -> Sequence[Hashable] | None:
        if callable(self.probabilities):
            return None
        return [*self.probabilities, *([] if self.rest is None else [self.rest])]

    def start(self, x: PointPattern) -> dict[str, float]:
        if (levels := self.levels()) is None:
            return {}
        counts = np.bincount(level_codes(x, self.name, levels), minlength=len(levels)) + 0.5
        counts *= [self.probabilities.get(level) is None for level in levels]
        left = 1 - sum(p or 0 for p in self.probabilities.values())
        shares = left * counts / (float(counts.sum()) or 1.0)
        return {f"p[{level}]": share for level, share in zip(levels, shares, strict=True)}

    def scales(self, x: PointPattern) -> dict[str, Scale]:
        return dict.fromkeys(self.parameters(), Scale(1.0))


@dataclass(frozen=True, repr=False)
class ContinuousMarks(Marks):
    """Independent marks from a continuous distribution of scipy.stats.

    Parameters
    ----------
    name : str
        The column of marks.
    family : str, scipy.stats family or frozen distribution
        The distribution. A frozen one has all its arguments fixed.
    arguments : dict, optional
        By scipy's names. Each is a number, a function of `Places`, a `LogLinear`, or None. Those
        left out are estimated, but `loc` is 0 for a family whose support has a lower end.

    See Also
    --------
    Marked, CategoricalMarks, LogLinear

    Examples
    --------
    >>> import dlnr
    >>> sizes = ContinuousMarks("size", "gamma", {"scale": dlnr.LogLinear("distance")})
    >>> list(sizes.parameters())
    ['a', 'loc', 'scale.intercept', 'scale.distance']
    """

    family: Any = "norm"
    arguments: Any = None

    def __post_init__(self) -> None:
        family, given = family_and_arguments(self.family, self.arguments, located=False)
        if family.a == -np.inf:
            family, given = family_and_arguments(self.family, self.arguments, located=True)
        for name, value in given.items():
            if not callable(value):
                given[name] = checked_value(name, value, argument_domain(family, name))
        vars(self).update(family=family, arguments=given)

    def _map_trends(self, change: Any) -> dict[str, Any]:
        return {k: change(k, v) for k, v in self.arguments.items() if isinstance(v, LogLinear)}

    def for_data(self, patterns: Sequence[PointPattern]) -> Self:
        trends = self._map_trends(lambda _, trend: trend.for_data(patterns))
        return replace(self, arguments=self.arguments | trends)

    def map_parameters(self, visit: Visit) -> Self:
        visited = dict(self.arguments)
        for name, value in self.arguments.items():
            if isinstance(value, LogLinear):
                visited[name] = value.map_parameters(renamed(visit, name + ".{}"))
            elif not callable(value):
                visited[name] = visit(Parameter(name, value, argument_domain(self.family, name)))
        return replace(self, arguments=visited)

    def _at(self, places: Places) -> dict[str, Any]:
        return {k: v(places) if callable(v) else v for k, v in self.arguments.items()}

    def distribution(self, history: History) -> Any:
        here = self._at(history.ahead(np.zeros(1)))
        return self.family(**{k: np.ravel(v)[0] for k, v in here.items()})

    def draw_all(self, x: PointPattern, rng: np.random.Generator) -> Any:
        return self.family.rvs(size=len(x), random_state=rng, **self._at(x))

    def log_densities(self, cut: Cut) -> Floats:
        return self.family.logpdf(_numbers(cut.pattern, self.name), **self._at(cut.pattern))

    def start(self, x: PointPattern) -> dict[str, float]:
        fixed = {f"f{k}": v for k, v in self.arguments.items() if isinstance(v, float)}
        if len(fixed) == len(self.arguments):
            return {}
        try:
            guess = self.family.fit(_numbers(x, self.name), **fixed)
        except (ValueError, RuntimeError) as error:
            raise InputError(f"The mark {self.name!r} does not suit {self!r}: {error}") from None
        start = dict(zip(self.arguments, map(float, guess), strict=True))
        trends = self._map_trends(lambda k, trend: trend.start_at(abs(start[k]), x.network))
        return start | {f"{k}.{c}": v for k, values in trends.items() for c, v in values.items()}

    def scales(self, x: PointPattern) -> dict[str, Scale]:
        scales = {"loc": Scale(float(_numbers(x, self.name).std()) or 1.0)}
        for name, of_trend in self._map_trends(lambda _, trend: trend.scales(x.network)).items():
            scales |= prefixed(f"{name}.", of_trend)
        return scales

    def __repr__(self) -> str:
        return f"ContinuousMarks({self.name!r}, {self.family.name!r}, {self.arguments})"


_codes = remembered(level_codes)


@remembered
def _numbers(x: PointPattern, name: str) -> Floats:
    return finite_array(f"The mark {name}", x.mark(name))


def _checked_shares(shares: Floats) -> Floats:
    if not ((shares >= 0).all() and (np.abs(shares.sum(axis=-1) - 1) < 1e-8).all()):
        raise InvalidIntensityError("A mark's probabilities must be nonnegative and add up to 1.")
    return shares
