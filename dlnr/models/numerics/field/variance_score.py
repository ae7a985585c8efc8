"""The score test for a hidden field: the log-likelihood's derivative by sigma² at 0.

Let M be the points less the fitted intensity, and C the field's correlation. The score is half the
double integral of C by M, without pairs of points at one place. Its variance is half the double
integral of C² by the intensity. On a forest, one pass from the tips gives either.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled
from dlnr.geometry.cut import Cut
from dlnr.models.numerics.field.likelihood import Field
from dlnr.models.numerics.field.mesh import mesh_of, step_masses
from dlnr.models.numerics.rates import mean_rate

MOST_KAPPA = 20.0  # Per mean spacing. With tied points, the likelihood grows without end in kappa.


class FieldScore(NamedTuple):
    """The score for a field of one range."""

    kappa: float
    z: float  # The score over its standard deviation. A weak field adds about z² / 2.
    sigma: float  # The estimate after one step of Fisher's scoring; 0 if the score is negative.


def field_scores(
    fitted: Sequence[tuple[Field, Cut]], kappa: float | None = None
) -> list[FieldScore]:
    """The scores of patterns under rates with sigma 0, at `kappa` or at kappas that halve."""
    cuts = [cut for _, cut in fitted]
    rate, longest = mean_rate(cuts), max(cut.network.total_length for cut in cuts)
    halvings = np.arange(max(math.log2(MOST_KAPPA * rate * longest), 1))
    kappas = np.array([kappa]) if kappa else MOST_KAPPA * rate / 2**halvings
    score, variance = np.zeros((2, len(kappas)))
    for field, cut in fitted:
        # The intensity is taken as constant along each step.
        mesh = mesh_of(cut, 0.25 / rate if field.varies else np.inf, 1)
        mass = step_masses(cut, mesh, field.mu, field.recovery).at_ends.sum(axis=0)
        steps, none = (mesh.parent, mesh.widths, mass), np.zeros(len(mesh.points))
        for k, value in enumerate(kappas):
            score[k] += _half_double_integral(*steps, mesh.points, value)
            variance[k] += _half_double_integral(*steps, none, 2 * value)
    sigma = np.sqrt(np.log1p(np.maximum(score, 0) / variance))
    return list(
        map(FieldScore, kappas.tolist(), (score / np.sqrt(variance)).tolist(), sigma.tolist())
    )


@compiled
def _half_double_integral(
    parent: Ints, width: Floats, mass: Floats, points: Floats, kappa: float
) -> float:
    """Of exp(-kappa d), by the `points` at the nodes less the `mass` spread along each step."""
    total, below, n_roots = 0.0, points.copy(), len(parent) - len(width)
    for step in range(len(width) - 1, -1, -1):
        node, z = n_roots + step, kappa * width[step]
        lost = -np.expm1(-z)
        seen = mass[step] * lost / z  # The step's mass, weighted by the correlation with one end.
        within = (z - lost) / z / z if z > 1e-4 else 0.5 - z / 6
        sent = below[node] * (1 - lost) - seen
        total += mass[step] ** 2 * within - seen * below[node] + sent * below[parent[node]]
        below[parent[node]] += sent
    return total
