"""The multitype Hawkes process."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from dlnr.arrays import Bools, Floats, Ints, remembered
from dlnr.checks import check_choice
from dlnr.errors import InputError
from dlnr.geometry.cut import Cut
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.models.base import Model
from dlnr.models.numerics import excitation, rates
from dlnr.models.numerics.pairwise import Excitation
from dlnr.models.numerics.sampling.flow import Sampler
from dlnr.models.numerics.sampling.hawkes import Influence, hawkes_sampler
from dlnr.models.numerics.scan import scan, scan_types
from dlnr.models.numerics.terms import Score, Term, add_scores, score_of
from dlnr.models.parts.history import History
from dlnr.models.parts.kernels import Exponential, Kernel, as_kernel
from dlnr.models.parts.levels import level_codes, levels_of
from dlnr.models.parts.parameters import Parameter, Scale, Visit, checked_value, renamed, stem


@dataclass(frozen=True)
class MultitypeHawkes(Model):
    """A Hawkes process with several types of points, which excite each other.

    λ*(u, m) = mu[m] + Σ alpha[type of x, m] γ(d(x → u)), summed over the ancestors x of u.

    Parameters
    ----------
    mu : list or dict by type
        Background rates. In `mu` and `alpha`, None is a parameter to estimate, and entries that
        hold the same word are one shared parameter. A single entry stands for all.
    alpha : K × K list, or dict of dicts
        ``alpha[source][target]``: the offspring of type `target` that a `source` point has.
    kernel : Kernel, or K × K of them
        One kernel that all pairs of types share, or ``kernel[source][target]``.
    types : list, optional
        The types, in the order of the lists. By default the keys of `mu`, or else the data's.
    mark : str
        The column of marks that holds the type.
    paths : {"shortest", "split"}
        Whether each branch gets an ancestor's full influence, or junctions divide it.

    See Also
    --------
    Hawkes, Marked, residuals

    References
    ----------
    Hawkes (1971), for mutually exciting processes in time.
    Rasmussen and Christensen, Section 6, for their form on a directed network.

    Examples
    --------
    >>> model = MultitypeHawkes(alpha=[["same", "other"], ["other", "same"]], types=["a", "b"])
    >>> list(model.parameters())
    ['mu[a]', 'mu[b]', 'alpha[same]', 'alpha[other]', 'kappa']
    """

    mu: Any = None
    alpha: Any = None
    kernel: Any = field(default_factory=Exponential)
    types: Any = None
    mark: str = "type"
    paths: str = "shortest"

    def __post_init__(self) -> None:
        check_choice("paths", self.paths, excitation.PATHS)
        types = list(self.mu) if self.types is None and isinstance(self.mu, Mapping) else self.types
        if types is None:
            return
        types = tuple(pd.Index(types).tolist())
        if not types or len({str(t) for t in types}) < len(types):
            raise InputError(f"types must list each type once, not {list(types)}.")
        alpha = _by_type("alpha", self.alpha, types)
        vars(self).update(
            types=types,
            mu=_entries("mu", self.mu, types),
            alpha=tuple(_entries("alpha", row, types) for row in alpha),
        )
        if _is_table(self.kernel):
            rows = (_by_type("kernel", r, types) for r in _by_type("kernel", self.kernel, types))
            vars(self)["kernel"] = tuple(tuple(map(as_kernel, row)) for row in rows)
        else:
            vars(self)["kernel"] = as_kernel(self.kernel)

    def for_data(self, patterns: Sequence[PointPattern]) -> Self:
        return self if self.types else replace(self, types=levels_of(patterns, self.mark))

    def _label(self, *indices: int) -> str:
        return f"[{','.join(str(self.types[k]) for k in indices)}]"

    def map_parameters(self, visit: Visit) -> Self:
        if self.types is None:
            raise InputError("MultitypeHawkes needs its types here: pass types=[...].")

        def entry(name: str, value: float | str | None, *indices: int) -> Any:
            if isinstance(value, str):
                shared = visit(Parameter(f"{name}[{value}]", None, "nonnegative", shared=True))
                return value if shared is None else shared
            return visit(Parameter(name + self._label(*indices), value, "nonnegative"))

        size = range(len(self.types))
        mu = [entry("mu", self.mu[m], m) for m in size]
        alpha = [[entry("alpha", self.alpha[s][m], s, m) for m in size] for s in size]
        if not _is_table(self.kernel):
            return replace(self, mu=mu, alpha=alpha, kernel=self.kernel.map_parameters(visit))
        kernel = [
            [
                self.kernel[s][m].map_parameters(renamed(visit, "{}" + self._label(s, m)))
                for m in size
            ]
            for s in size
        ]
        return replace(self, mu=mu, alpha=alpha, kernel=kernel)

    def influences(self) -> list[Influence]:
        """The alpha and the kernel of each ordered pair of types."""
        per_pair = _is_table(self.kernel)
        return [
            Influence(s, m, self.alpha[s][m], self.kernel[s][m] if per_pair else self.kernel)
            for s, m in product(range(len(self.types)), repeat=2)
        ]

    def _by_target(self, history: History, t: Floats, bound: bool = False) -> Floats:
        ancestor, distance, share = excitation.sources(history, self.paths)
        marks = history.mark(self.mark)[ancestor] if len(ancestor) else np.zeros(0)
        total = np.repeat(np.array(self.mu)[:, None], len(t), axis=1)
        for source, target, alpha, kernel in self.influences():
            chosen = marks == self.types[source]
            if alpha and chosen.any():
                height = kernel.most_beyond if bound else kernel.density
                terms = height(t[:, None] + distance[chosen]) * share[chosen]
                total[target] += alpha * terms.sum(axis=1)
        return total

    def intensity(self, history: History, t: Floats) -> Floats:
        return self._by_target(history, t).sum(axis=0)

    def bound(self, history: History) -> tuple[float, float]:
        return float(self._by_target(history, np.zeros(1), bound=True).sum()), np.inf

    def draw_marks(self, history: History, rng: np.random.Generator) -> dict[str, Any]:
        weights = self._by_target(history, np.zeros(1))[:, 0]
        return {self.mark: self.types[rng.choice(len(weights), p=weights / weights.sum())]}

    def mark_levels(self) -> dict[str, Sequence[Hashable] | None]:
        return {self.mark: self.types}

    def mark_log_likelihood(self, cut: Cut) -> float:
        nodes = cut.occupied
        each = np.array([part.at_nodes(cut, nodes) for part in self._parts()])
        return float(special.xlogy(self.counts(cut)[:, nodes], each / each.sum(axis=0)).sum())

    def counts(self, cut: Cut) -> Floats:
        """The number of points of each type at each node."""
        return _counts(cut, self.mark, self.types)

    def _parts(self) -> "list[_OneType]":
        return [_OneType(self, target) for target in range(len(self.types))]

    def by_type(self, x: PointPattern) -> dict[Hashable, tuple[Model, Bools]]:
        codes = level_codes(x, self.mark, self.types)
        return {self.types[part.target]: (part, codes == part.target) for part in self._parts()}

    def at_nodes(self, cut: Cut, nodes: Ints) -> Floats:
        return np.sum([part.at_nodes(cut, nodes) for part in self._parts()], axis=0)

    def over_pieces(self, cut: Cut) -> Floats:
        return np.sum([part.over_pieces(cut) for part in self._parts()], axis=0)

    def log_likelihood(self, cut: Cut) -> float:
        return self.score(cut)[0]

    def score(self, cut: Cut) -> Score:
        counts, per_pair = self.counts(cut), _is_table(self.kernel)
        terms = [[rates.rate_term(mu, "mu" + self._label(m), cut)] for m, mu in enumerate(self.mu)]
        for source, target, alpha, kernel in self.influences():
            label = self._label(source, target)
            if per_pair or target == 0:
                shared = excitation.excitation_on(cut, kernel, self.paths, counts[source]).term()
            changes = [(k + label if per_pair else k, change) for k, change in shared.derivatives]
            term = Term(shared.amount, changes)
            terms[target].append(term.times(alpha, "alpha" + label))
        return add_scores(map(score_of, terms, counts))

    def sampler(self, network: Network, method: str) -> Sampler | None:
        def marks(codes: Ints) -> dict[str, Any]:
            return {self.mark: pd.Categorical.from_codes(codes, self.types)}

        return hawkes_sampler(self.mu, self.influences(), self.paths, network, method, marks=marks)

    def starts(self, cuts: Sequence[Cut]) -> list[dict[str, float]]:
        counts, per_pair = [self.counts(cut) for cut in cuts], _is_table(self.kernel)
        share = np.sum([count.sum(axis=1) for count in counts], axis=0) + 1
        share /= share.sum()
        # Types may excite each other over a range at which all points together show nothing.
        starts = [self._start(*peak, {}) for peak in scan_types(cuts, counts, self.paths)]
        for peak in scan(cuts, Exponential() if per_pair else self.kernel, self.paths, None, None):
            alpha = np.tile(max(peak.alpha, 0.05) * share, (len(share), 1))
            starts.append(
                self._start(peak.mu * share, alpha, peak.distance, {} if per_pair else peak.kernel)
            )
        return starts

    def _start(
        self, mu: Floats, alpha: Floats, distance: float, found: dict[str, float]
    ) -> dict[str, float]:
        """Starting values by name. A shared parameter starts at the mean of all mu or all alpha."""
        shared, per_pair = {"mu": mu.mean(), "alpha": alpha.mean()}, _is_table(self.kernel)
        start = {name: shared.get(stem(name), 1.0) for name in self.parameters()}
        start |= {"mu" + self._label(m): value for m, value in enumerate(mu)}
        for source, target, _, kernel in self.influences():
            label = self._label(source, target)
            start["alpha" + label] = alpha[source, target]
            values = kernel.start_at(distance) | found
            start |= {name + label if per_pair else name: value for name, value in values.items()}
        return start

    def kernels(self) -> dict[str, Kernel]:
        return {"alpha" + self._label(s, m): kernel for s, m, _, kernel in self.influences()}

    def scales(self, cut: Cut) -> dict[str, Scale]:
        rate, names = rates.mean_rate([cut]), self.parameters()
        return {name: Scale(rate if stem(name) == "mu" else 1.0) for name in names}


@dataclass(frozen=True)
class _OneType(Model):
    """The intensity of one type, given the points of all types."""

    whole: MultitypeHawkes
    target: int

    def _incoming(self, cut: Cut) -> Iterator[tuple[float, Excitation]]:
        counts, paths = self.whole.counts(cut), self.whole.paths
        for source, target, alpha, kernel in self.whole.influences():
            if target == self.target:
                yield alpha, excitation.excitation_on(cut, kernel, paths, counts[source])

    def at_nodes(self, cut: Cut, nodes: Ints) -> Floats:
        excited = [alpha * one.at_nodes(nodes) for alpha, one in self._incoming(cut)]
        return self.whole.mu[self.target] + np.sum(excited, axis=0)

    def over_pieces(self, cut: Cut) -> Floats:
        excited = [alpha * one.over_pieces() for alpha, one in self._incoming(cut)]
        return self.whole.mu[self.target] * cut.length + np.sum(excited, axis=0)


@remembered
def _counts(cut: Cut, mark: str, types: tuple[Hashable, ...]) -> Floats:
    counts = np.zeros((len(types), cut.n_nodes))
    np.add.at(counts, (level_codes(cut.pattern, mark, types), cut.node), 1)
    return counts


def _is_table(value: object) -> bool:
    return isinstance(value, (list, tuple, Mapping, np.ndarray, pd.Series, pd.DataFrame))


def _by_type(name: str, value: Any, types: tuple[Hashable, ...]) -> list[Any]:
    """One entry for each type, from a list, a dict, or a single entry for all."""
    if not _is_table(value):
        return [value] * len(types)
    if isinstance(value, (pd.Series, pd.DataFrame)):  # Rows are sources, as in a list.
        value = {key: value.loc[key] for key in value.index}
    if isinstance(value, Mapping):
        if unknown := [key for key in value if key not in types]:
            raise InputError(f"{name} names {unknown[0]!r}, which is not among {list(types)}.")
        return [value.get(key) for key in types]
    if len(value) != len(types):
        raise InputError(f"{name} has {len(value)} entries for the {len(types)} types {types}.")
    return list(value)


def _entries(name: str, value: Any, types: tuple[Hashable, ...]) -> tuple[float | str | None, ...]:
    entries = _by_type(name, value, types)
    if name == "mu" and (taken := [e for e in entries if e in map(str, types)]):
        raise InputError(f"A shared mu cannot be called {taken[0]!r}, which is a type.")
    return tuple(
        e if isinstance(e, str) else checked_value(name, e, "nonnegative") for e in entries
    )
