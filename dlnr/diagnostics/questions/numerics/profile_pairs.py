"""A pattern's own profile, for the pairs that it would have without clustering.

The rate is projected on a linear spline of the distance from the root. The expected pairs are a
quadratic form in its coefficients, which also holds each point's product with itself and with its
own cluster. Unless those are taken out, small patterns seem to have more profile than large ones.
"""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats
from dlnr.diagnostics.questions.numerics.branches import branches_of
from dlnr.diagnostics.questions.numerics.pairs import along_branches, pairs_within
from dlnr.diagnostics.questions.numerics.shapes import spread_evenly
from dlnr.geometry.pattern import PointPattern

_POINTS_PER_KNOT, _LEAST_KNOTS, _MOST_KNOTS = 12, 4, 12
_LAGS, _BINS = 6, 200
_CLUSTER = 2.0  # The range, in mean spacings, within which an excess of pairs counts as clusters.


class SmoothProfile(NamedTuple):
    """A spline with the mean 1, and for each r the factor that corrects its expected pairs."""

    knots: Floats
    rates: Floats
    correction: Floats


def smooth_profile(x: PointPattern, r: Floats) -> SmoothProfile | None:
    """None for a pattern that is too small to show a profile."""
    if (n_knots := min(len(x) // _POINTS_PER_KNOT, _MOST_KNOTS)) < _LEAST_KNOTS:
        return None
    branches, (distance, branch) = branches_of(x.network), along_branches(x)
    limits = np.linspace(branches.start.min(), branches.end.max(), _BINS + 1)
    middles, near = (limits[1:] + limits[:-1]) / 2, _CLUSTER * x.network.total_length / len(x)
    length = np.diff(_passed(branches.start, limits) - _passed(branches.end, limits))
    radii = np.linspace(0, max(r[-1], near), _LAGS + 1)
    lags = (radii[1:, None] + radii[:-1, None]) / 2
    inward = np.abs(middles - lags - limits[0]) + limits[0]

    def fitted(knots: Floats) -> tuple[Floats, Floats]:
        """The coefficients; and roughly, the pairs within each radius and the points' own part."""

        def basis(at: Floats) -> Floats:
            position = np.interp(at, knots, np.arange(len(knots)))
            return np.maximum(1 - np.abs(position[..., None] - np.arange(len(knots))), 0)

        weighted = basis(middles).T * length
        each = np.linalg.pinv(weighted @ basis(middles), hermitian=True) @ basis(distance).T
        total, own = each.sum(axis=1), each @ each.T
        forms = [[total @ form @ total, np.vdot(form, own)] for form in weighted @ basis(inward)]
        return total, radii[1] * np.cumsum(forms, axis=0)

    knots = spread_evenly(middles, length, n_knots - 1)
    (rates, shaped), (mean, flat) = fitted(knots), fitted(knots[:1])
    reach = np.minimum(near, branches.length)
    on_branches = (reach * (branches.length - reach / 2)).sum() / (near * length.sum())
    expected = on_branches * np.interp(near, radii, np.append(0, shaped @ [1, -1]))
    excess = pairs_within(distance, branch, np.array([near]))[0] - expected
    size = max(1 + 2 * excess / len(x), 0)  # Of a typical point's cluster.
    left = [np.clip(1 - size * pairs[:, 1] / pairs[:, 0], 0.5, 1) for pairs in (shaped, flat)]
    return SmoothProfile(knots, rates / mean, np.interp(r, radii[1:], left[0] / left[1]))


def _passed(values: Floats, limits: Floats) -> Floats:
    """For each limit, the sum of how far it lies beyond each value that is below it."""
    values = np.sort(values)
    count = values.searchsorted(limits)
    return limits * count - np.append(0, values.cumsum())[count]
