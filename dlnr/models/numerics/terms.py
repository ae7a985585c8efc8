"""The likelihood and its gradient, for an intensity that is a sum of terms."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats
from dlnr.compiled import compiled

# A log-likelihood, and its derivatives by the parameters' names.
Score = tuple[float, dict[str, float]]


class Amount(NamedTuple):
    """A function's values at the nodes and its integral, both to be multiplied by ``factor``."""

    at_nodes: Floats | float
    integral: float
    factor: float = 1.0


class Term(NamedTuple):
    """A summand of an intensity, and its derivatives."""

    amount: Amount
    derivatives: list[tuple[str, Amount]]

    def times(self, value: float, name: str) -> "Term":
        """This term multiplied by a parameter."""
        scaled = [(k, d._replace(factor=d.factor * value)) for k, d in self.derivatives]
        amount = self.amount._replace(factor=self.amount.factor * value)
        return Term(amount, [(name, self.amount), *scaled])


def score_of(terms: list[Term], count: Floats) -> Score:
    """The score of `count` points at each node. Derivatives that share a name add up."""
    amounts = [term.amount for term in terms]
    level = sum(a.factor * a.at_nodes for a in amounts if not isinstance(a.at_nodes, np.ndarray))
    integral = sum(a.factor * a.integral for a in amounts)
    weight = np.full(len(count), float(level))  # First the intensity, and then count over that.
    for amount in amounts:
        if isinstance(amount.at_nodes, np.ndarray):
            _add_multiple(weight, amount.factor, amount.at_nodes)
    value = -np.inf if integral == np.inf else sum_of_logs(count, weight) - integral
    total_weight = _divide_into(count, weight)
    gradient: dict[str, float] = {}
    for term in terms:
        for name, (at_nodes, change, factor) in term.derivatives:
            is_array = isinstance(at_nodes, np.ndarray)
            at_points = dot(weight, at_nodes) if is_array else total_weight * at_nodes  # type: ignore[arg-type]
            gradient[name] = gradient.get(name, 0.0) + factor * float(at_points - change)
    return value, gradient


def score_of_rows(names: list[str], at_points: Floats, integrals: Floats, count: Floats) -> Score:
    """`score_of` one term, given as rows: the intensity, and then its derivative by each name."""
    value, *derivatives = map(Amount, at_points, integrals.tolist())
    return score_of([Term(value, list(zip(names, derivatives, strict=True)))], count)


def add_scores(scores: Iterable[Score]) -> Score:
    """The score of independent parts together."""
    total, gradient = 0.0, dict[str, float]()
    for value, part in scores:
        total += value
        for name, slope in part.items():
            gradient[name] = gradient.get(name, 0.0) + slope
    return total, gradient


@compiled
def sum_of_logs(count: Floats, values: Floats) -> float:
    """The sum of ``count * log(values)``, with one logarithm for a run of factors."""
    total, product = 0.0, 1.0
    for k in range(len(count)):
        if count[k] == 1 and 1e-100 < values[k] < 1e100:
            product *= values[k]
            if not 1e-100 < product < 1e100:
                total, product = total + np.log(product), 1.0
        elif count[k]:
            total += count[k] * np.log(values[k])
    return total + np.log(product)


@compiled
def dot(a: Floats, b: Floats) -> float:
    """A dot product whose rounding, unlike BLAS's, does not depend on the number of threads."""
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@compiled
def _add_multiple(total: Floats, factor: float, values: Floats) -> None:
    for k in range(len(total)):
        total[k] += factor * values[k]


@compiled
def _divide_into(count: Floats, values: Floats) -> float:
    """Overwrite `values` with ``count / values``, or 0 where there is no point; return the sum."""
    total = 0.0
    for k in range(len(count)):
        values[k] = count[k] / values[k] if count[k] else 0.0
        total += values[k]
    return total
