"""The limit on the work of one fit, which is counted and never timed."""

import math
from collections.abc import Sequence

from dlnr.geometry.cut import Cut

EVALUATIONS = 1000  # A fit of k parameters may take k + 1 times this many.
# A Cox likelihood's cost depends on the parameters, so it has limits of its own. They are in the
# units of `Field.cost`, for each piece of the data. A usual evaluation takes from 40 to 200.
COST, COST_OF_TRIALS = 200_000, 30_000
_LEAST_PIECES = 5000
_INNER_STEPS = 5  # How much more a fit may take for each per-pattern parameter.


class Budget:
    """The work that is left for all the starts, rescalings and inner maximisations of a fit."""

    def __init__(self, cuts: Sequence[Cut], n_parameters: int, n_per_pattern: int) -> None:
        factor = 1 + _INNER_STEPS * n_per_pattern
        size = factor * max(sum(len(cut.length) for cut in cuts), _LEAST_PIECES)
        self._evaluations: float = factor * EVALUATIONS * (n_parameters + 1) * len(cuts)
        self._cost, self._reserve = float(COST * size), (COST - COST_OF_TRIALS) * size

    @property
    def is_exhausted(self) -> bool:
        """Whether an evaluation has been refused."""
        return self._evaluations < 0 or self._cost < 0

    def lift(self) -> None:
        """Remove the limits, once the maximisation is over."""
        self._evaluations = self._cost = math.inf

    def allows_trial(self, cost: float) -> bool:
        """Whether this cost may go to a run that is still below the best optimum so far."""
        return not cost or self._cost - cost >= self._reserve

    def spend(self, n_patterns: int, cost: float) -> bool:
        """Count one evaluation on some patterns, and return whether it is allowed."""
        self._evaluations -= n_patterns
        self._cost -= cost
        return not self.is_exhausted
