"""The values at which the field Z is held, and its generator on them.

A function f of Z is stored as ``sqrt(weight) * f`` at evenly spaced levels. The generator of the
Ornstein-Uhlenbeck process then becomes symmetric: d²/dz² - z²/4 + 1/2, with the second derivative
of sinc interpolation. Unlike Gauss-Hermite nodes, even levels can be made finer without reaching
farther, so they stay stable where many points determine the field closely.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats

_WIDEST, _RATIO = 0.85, 0.9  # Spacings come from a geometric grid, so a fit rarely changes them.
_MOST_LEVELS = 1500
_TAIL, _DEEPER = 5.2, 3.0  # In standard deviations.


class Levels(NamedTuple):
    """Levels `z`, the square roots of their probabilities, and the generator for kappa = 1."""

    z: Floats
    root: Floats
    generator: Floats

    def up_to(self, top: float) -> "Levels":
        """These levels without those above `top`. Paths of Z that reach them get weight 0."""
        size = max(int(self.z.searchsorted(top)) + 1, 1)
        return Levels(self.z[:size], self.root[:size], self.generator[:size, :size])


def levels_for(sigma: float, precision: float, fineness: float, deep: bool) -> Levels | None:
    """Levels for a rate exp(sigma Z), where the data can add `precision` to that of Z's prior.

    `deep` levels reach farther down, and are closer. Returns None if they would be too many.
    """
    if sigma == 0:
        return Levels(np.zeros(1), np.ones(1), np.zeros((1, 1)))
    fineness *= 1.5 if deep else 1.0
    wanted = min(_WIDEST, 0.45 / sigma, 1.65 / np.sqrt(1 + precision)) / fineness
    rung = np.ceil(np.log(wanted / _WIDEST) / np.log(_RATIO))
    spacing, tail = _WIDEST * _RATIO**rung, _TAIL * fineness**0.3
    below, above = tail + _DEEPER * deep, tail + sigma
    if below + above > _MOST_LEVELS * spacing:
        return None
    return _levels(spacing, round(below / spacing), round(above / spacing))


@lru_cache(maxsize=64)
def _levels(spacing: float, below: int, above: int) -> Levels:
    k = np.arange(-below, above + 1)
    z, apart = spacing * k, np.abs(k[:, None] - k)
    second = np.where(apart, -2 * (-1.0) ** apart / np.maximum(apart, 1) ** 2, -(np.pi**2) / 3)
    generator = second / spacing**2 - np.diag(z**2 / 4 - 0.5)
    root = np.exp(-(z**2) / 4)
    root /= np.linalg.norm(root)
    # Project the generator so that it conserves probability exactly, however large kappa is.
    others = np.eye(len(z)) - np.outer(root, root)
    return Levels(z.astype(float), root, others @ generator @ others)
