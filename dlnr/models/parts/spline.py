"""A covariate's effect of any shape, as a linear spline."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from dlnr.arrays import Floats
from dlnr.checks import check_count, finite_array
from dlnr.errors import InputError, TooFewPointsError
from dlnr.geometry.covariates import label_of, values_at
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.geometry.pieces import grid

_LEAST_POINTS = 3  # Between two automatic knots, so that the estimates are finite.


@dataclass(frozen=True)
class Spline:
    """A covariate of `LogLinear` whose effect on the log rate is linear between knots.

    A fit turns it into a coefficient for each knot, such as ``"distance@40"``. That is the log of
    the rate at the knot relative to the rate at the middle knot, which has no coefficient. Beyond
    the first and the last knot, the rate stays constant.

    Parameters
    ----------
    covariate : str or function
        A numeric covariate, as for `LogLinear`.
    knots : int or list of float
        Their number, or their values with both ends. Given a number, a fit puts the ends at the
        covariate's extremes, and the rest at quantiles of the points, closer together toward the
        ends. It takes fewer if the points are few.

    See Also
    --------
    LogLinear, intensity_profile

    Examples
    --------
    >>> import dlnr
    >>> baseline = dlnr.LogLinear([Spline("distance", knots=[0, 100, 300])])
    >>> list(dlnr.fit(dlnr.Poisson(baseline), dlnr.datasets.dendrite()).params)
    ['intercept', 'distance@0', 'distance@300']
    """

    covariate: str | Callable[[Places], Any] = "distance"
    knots: int | Sequence[float] = 8

    def __post_init__(self) -> None:
        if not (isinstance(self.covariate, str) or callable(self.covariate)):
            raise InputError(f"A Spline is of a name or a function, not of {self.covariate!r:.60}.")
        if isinstance(self.knots, Integral):
            check_count("knots", self.knots, least=2)
            return
        knots = finite_array("knots", self.knots)
        if knots.ndim != 1 or len(knots) < 2 or (np.diff(knots) <= 0).any():
            raise InputError("knots must be their number, or at least two increasing values.")
        vars(self)["knots"] = tuple(knots.tolist())

    @property
    def name(self) -> str:
        """The name of the covariate."""
        return label_of(self.covariate)

    def __call__(self, places: Places) -> Floats:
        raise InputError(
            f"The Spline of {self.name} stands for several covariates, which a fit gives their "
            "coefficients. Use the fit's model, and leave the Spline out of interactions."
        )

    def _basis(self, name: str, patterns: Sequence[PointPattern]) -> dict[str, "SplineBasis"]:
        """The covariates that it stands for, by the names of their coefficients."""
        knots = self.knots if isinstance(self.knots, Sequence) else self._placed(patterns)
        digits = next(d for d in range(4, 18) if len({f"{k:.{d}g}" for k in knots}) == len(knots))
        return {
            f"{name}@{knot:.{digits}g}": SplineBasis(self.covariate, tuple(knots), k)
            for k, knot in enumerate(knots)
            if k != (len(knots) - 1) // 2
        }

    def _placed(self, patterns: Sequence[PointPattern]) -> list[float]:
        assert not isinstance(self.knots, Sequence)
        values = np.concatenate([values_at(self.covariate, x) for x in patterns])
        grids = (grid(x.network, x.network.total_length / 1000) for x in patterns)
        every = np.concatenate([values, *(values_at(self.covariate, places) for places in grids)])
        knots, last = [float(every.min())], float(every.max())
        if not len(values) or knots[0] == last:
            raise TooFewPointsError(f"A Spline needs points, and a {self.name} that varies.")
        shares = (1 - np.cos(np.linspace(0, np.pi, self.knots)[1:-1])) / 2
        for knot in np.quantile(values, shares).tolist():
            pieces = (knots[-1] < values) & (values < knot), (knot < values) & (values < last)
            if all(piece.sum() >= _LEAST_POINTS for piece in pieces):
                knots.append(knot)
        return [*knots, last]


@dataclass(frozen=True)
class SplineBasis:
    """The function of a covariate that is 1 at one knot, 0 at the others, and linear between."""

    covariate: str | Callable[[Places], Any]
    knots: tuple[float, ...]
    index: int

    def __call__(self, places: Places) -> Floats:
        heights = np.eye(len(self.knots))[self.index]
        return np.interp(values_at(self.covariate, places), self.knots, heights)
