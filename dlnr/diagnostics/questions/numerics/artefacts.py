"""Ways of recording points that could explain a finding."""

import numpy as np

from dlnr.diagnostics.questions.numerics.branches import branches_of, points_of
from dlnr.geometry.join import joining
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.cautions import rounded_positions
from dlnr.phrases import amount

_TWIG = 2.0  # In mean spacings.


def rounding(x: PointPattern, radius: float) -> list[str]:
    """A sentence if the positions are rounded too coarsely to count pairs within a radius."""
    if (rounded := rounded_positions(x, None)) is None or 5 * rounded.length < radius:
        return []
    step = amount(rounded.length, x.network.unit)
    return [f"The positions look rounded to steps of about {step}, which could explain this."]


def share_on_twigs(x: PointPattern) -> float:
    """The share of the points that lie in the last quarter of a short end branch."""
    length, shape = branches_of(x.network).length, joining(x.network).network.topology
    degree = shape.degree
    is_end = (degree[shape.tail] == 1) != (degree[shape.head] == 1)
    is_twig = is_end & (length <= _TWIG * x.network.total_length / len(x))
    branch = points_of(x).branch
    from_tip = branches_of(x.network).end[branch] - points_of(x).distance
    return float(np.mean(is_twig[branch] & (from_tip < length[branch] / 4)))


def twigs(x: PointPattern) -> list[str]:
    """A sentence if most points lie at the tips of twigs."""
    if (share := share_on_twigs(x)) < 0.5:
        return []
    return [
        f"Of the points, {share:.0%} lie at the tips of short twigs, as when spines are traced as "
        "branches. That could explain this."
    ]
