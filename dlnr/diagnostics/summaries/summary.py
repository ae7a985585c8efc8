"""The result of a summary function, and its grid of distances."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dlnr.arrays import Floats, Ints, frozen, remembered
from dlnr.checks import check_between, check_type, finite_array
from dlnr.errors import InputError, TooFewPointsError
from dlnr.geometry.graph import nearest_source
from dlnr.geometry.join import joining
from dlnr.geometry.network import ROUNDING, Network
from dlnr.geometry.pattern import PointPattern

BUILT_IN = "built-in"
GRID_SIZE = 513


@dataclass(frozen=True, eq=False, repr=False)
class SummaryFunction:
    """An estimated function of distance, such as the K-function.

    Parameters
    ----------
    name : str
        Such as "K", "g", "G" or "directed K", followed by its variant in brackets.
    r : array (m,)
        The distances, in increasing order.
    values : array (m,)
        The estimate at each distance.
    theoretical : array (m,)
        The value for a Poisson process. It is NaN where that has no simple form: without the
        correction, or beyond the radius of the smallest of several components.
    engine : str
        What computed it: "built-in" or "spatstat".
    unit : str or None
        The network's unit of length.
    bandwidth : float or None
        For a smoothed function, the standard deviation of the kernel.
    argument : str
        What `r` stands for, if not a distance between points.
    kind : {"K", "directed K", "g", "marks", "intensity"} or None
        The family of the function, by which tests choose their grid and plots their labels.
    variant : str
        The words in brackets in `name`, such as "thin to stubby".
    inhomogeneous : bool
        Whether the points were weighted by a given intensity.

    See Also
    --------
    k_function, pair_correlation, g_function, plot

    Examples
    --------
    >>> import dlnr
    >>> k = dlnr.k_function(dlnr.datasets.dendrite(), [10, 50], between=("thin", "stubby"))
    >>> k.name, k.theoretical
    ('K (thin to stubby)', array([10., 50.]))
    """

    name: str
    r: Floats
    values: Floats
    theoretical: Floats
    engine: str = BUILT_IN
    unit: str | None = None
    bandwidth: float | None = None
    argument: str = "r"
    _: KW_ONLY
    kind: str | None = None
    variant: str = ""
    inhomogeneous: bool = False

    def __post_init__(self) -> None:
        for array in (self.r, self.values, self.theoretical):
            frozen(array)

    @property
    def symbol(self) -> str:
        """The name without its variant."""
        return self.name.removesuffix(f" ({self.variant})")

    def to_frame(self) -> pd.DataFrame:
        """A table of r, value and theoretical value."""
        return pd.DataFrame({"r": self.r, "value": self.values, "theoretical": self.theoretical})

    def __repr__(self) -> str:
        span = f"{self.r[0]:g} to {self.r[-1]:g} {self.unit or ''}".strip()
        what = "distances" if self.argument == "r" else f"values of {self.argument}"
        return f"<SummaryFunction: {self.name} at {len(self.r)} {what}, {span}, {self.engine}>"

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(max_rows=10, index=False)


@dataclass(frozen=True, eq=False, repr=False)
class SimulationBand:
    """The result of spatstat's `envelope`: a `function` with `lower`, `upper` and `central` curves.

    Unless R was asked for ``global=TRUE``, the band is `pointwise`, and is no test over all r.
    """

    function: SummaryFunction
    lower: Floats
    upper: Floats
    central: Floats
    nsim: int
    pointwise: bool

    def to_frame(self) -> pd.DataFrame:
        """A table of r, observed, central, lower and upper."""
        curves = {name: getattr(self, name) for name in ("central", "lower", "upper")}
        return pd.DataFrame({"r": self.function.r, "observed": self.function.values} | curves)

    def __repr__(self) -> str:
        kind, function = "pointwise" if self.pointwise else "global", self.function
        return (
            f"<SimulationBand: {kind}, {function.name}, {self.nsim} simulations, {function.engine}>"
        )


def distance_grid(r: ArrayLike | None, top: float) -> Floats:
    """Check the user's distances, or without any, return an even grid from 0 to `top`."""
    if r is None:
        return np.linspace(0, top, GRID_SIZE)
    grid = np.atleast_1d(finite_array("r", r))
    if (
        grid.ndim != 1
        or not len(grid)
        or grid[0] < 0
        or grid[-1] <= 0
        or (grid[1:] <= grid[:-1]).any()
    ):
        raise InputError(
            "r must be a list of distances that increase strictly, from 0 or more to above 0, "
            "such as numpy.linspace(0, 50, 513)."
        )
    return grid


def checked_tolerance(tolerance: float | None, network: Network) -> float:
    """Check the tolerance for ties between distances. It is at least the level of rounding."""
    if tolerance is not None and tolerance != 0:
        check_between("tolerance", tolerance, 0)
    return max(float(tolerance or 0.0), ROUNDING * network.total_length)


def check_pairs(x: PointPattern) -> None:
    """Refuse a pattern without a pair of points."""
    check_type("x", x, PointPattern)
    if len(x) < 2:
        raise TooFewPointsError(f"Too few points: this needs at least 2, and there are {len(x)}.")


@remembered
def default_range(network: Network) -> float:
    """98% of half the diameter of the network, or of its widest component."""
    return 0.49 * float(_diameters(network).max())


@remembered
def smallest_component_radius(network: Network) -> float:
    """With several components, the r beyond which K's mean falls below r; else infinity."""
    if not network.topology.component.any():
        return np.inf
    diameters = _diameters(network)
    return float(diameters.min()) / 2 if len(diameters) > 1 else np.inf


@remembered
def _diameters(network: Network) -> Floats:
    """Each component's diameter by two searches: exact on a tree, and otherwise a lower bound."""
    joined = joining(network).network
    component = joined.topology.component

    def last_of_each(vertices: Ints) -> Ints:
        return vertices[::-1][np.unique(component[vertices[::-1]], return_index=True)[1]]

    ends = last_of_each(joined.topology.tail[::-1])
    for _ in range(2):
        distance, found = nearest_source(joined.both_ways, ends)
        ends = last_of_each(found)
    return distance[ends]
