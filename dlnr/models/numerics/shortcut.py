"""Integrating a user's intensity with few values, in the many steps of a fit.

The full rule takes about 100 values on each piece, since it must find a narrow peak at any distance
from the piece's start. The short rule takes 13, and hands over each piece that it finds rough. It
could still miss a peak that falls between its nodes. So it is held against the full rule whenever
the parameters have moved, and is given up for a model and a pattern at the first disagreement.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dlnr.arrays import Floats, remembered
from dlnr.geometry.cut import Cut
from dlnr.models.numerics.quadrature import FINEST_SHARE, Integrand, integrate, integrate_smooth
from dlnr.models.parts.parameters import Parametric, known

_NEAR = 0.25  # The relative change in a parameter that calls for a new comparison.


@dataclass
class _Trust:
    """The model for which the two rules last agreed, and whether they ever did not."""

    checked: Parametric | None = None
    is_lost: bool = False


@remembered
def _trust(cut: Cut, kind: type) -> _Trust:
    return _Trust()


def total_integral(
    cut: Cut, model: Parametric, along: Integrand, in_full: Callable[[], Floats]
) -> float:
    """The integral of a model's intensity `along` the pieces, which `in_full` gives by piece."""
    trust = _trust(cut, type(model))
    if trust.is_lost:
        return float(in_full().sum())
    masses, rough = integrate_smooth(along, cut.length)
    lengths = cut.length[rough]
    masses[rough] = integrate(lambda k, t: along(rough[k], t), lengths, FINEST_SHARE * lengths)[0]
    if np.isfinite(masses.sum()) and not (trust.checked and _is_near(model, trust.checked)):
        full = in_full()
        trust.checked, trust.is_lost = model, not np.allclose(masses, full, rtol=1e-9, atol=0)
        masses = full if trust.is_lost else masses
    return float(masses.sum())


def _is_near(model: Parametric, other: Parametric) -> bool:
    """Whether two models differ only in their parameters, and only a little."""
    ours, theirs = ({k: known(p.value) for k, p in m.parameters().items()} for m in (model, other))
    return (
        ours.keys() == theirs.keys()
        and all(abs(ours[k] - theirs[k]) <= _NEAR * abs(theirs[k]) for k in ours)
        and repr(model.with_values(theirs)) == repr(other)  # Arrays in them would break ==.
    )
