"""The likelihood around a fit: profile intervals and surfaces."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import scipy  # It loads scipy.optimize, which is slow to import, on first use.
from numpy.typing import ArrayLike
from scipy import special

from dlnr.arrays import Floats, frozen
from dlnr.checks import check_between, check_choice, check_count, check_type, finite_array
from dlnr.errors import DlnrWarning, InputError
from dlnr.inference.objective import Objective
from dlnr.inference.per_pattern import objective_of
from dlnr.inference.result import Fit
from dlnr.models.parts.parameters import DOMAINS
from dlnr.models.parts.validity import InvalidIntensityError


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """The log-likelihood on a grid of two parameters, as `likelihood_surface` returns it.

    Attributes
    ----------
    names : tuple of str
        The two parameters.
    first, second : arrays (m,) and (n,)
        Their values on the grid.
    values : array (m, n)
        ``values[i, j]`` is the log-likelihood at ``first[i]`` and ``second[j]``.
    estimate : tuple of float
        The fit's values of the two parameters.
    maximum : float
        The fit's log-likelihood.

    See Also
    --------
    likelihood_surface, plot

    Examples
    --------
    >>> import dlnr
    >>> hawkes = dlnr.fit(dlnr.Hawkes(), dlnr.datasets.dendrite())
    >>> list(likelihood_surface(hawkes, "mu", "alpha", size=3).to_frame())
    ['mu', 'alpha', 'log_likelihood']
    """

    names: tuple[str, str]
    first: Floats
    second: Floats
    values: Floats
    estimate: tuple[float, float]
    maximum: float

    def to_frame(self) -> pd.DataFrame:
        """One row for each point of the grid."""
        index = pd.MultiIndex.from_product([self.first, self.second], names=self.names)
        return pd.DataFrame({"log_likelihood": self.values.ravel()}, index).reset_index()

    def __repr__(self) -> str:
        return f"<Surface: log-likelihood over {' and '.join(self.names)}, {self.values.shape}>"


def profile_intervals(
    fit: Fit, names: str | Sequence[str] | None = None, level: float = 0.95
) -> pd.DataFrame:
    """Profile likelihood intervals: the values that a likelihood-ratio test does not reject.

    Unlike Wald intervals, they follow a skewed likelihood, and exist at a boundary. An end at that
    of the domain, such as 0 or infinity, means that the data set no limit on that side.

    Parameters
    ----------
    fit : Fit
        A fit whose status is anything but "not converged".
    names : str or list of str, optional
        The parameters. By default, all estimated ones that the patterns share.
    level : float
        The confidence level.

    Returns
    -------
    DataFrame
        The ``estimate``, ``lower`` and ``upper``, with a row for each parameter.

    See Also
    --------
    Fit, likelihood_surface

    Examples
    --------
    >>> import dlnr
    >>> profile_intervals(dlnr.fit(dlnr.Poisson(), dlnr.datasets.dendrite())).round(4)
          estimate   lower   upper
    rate    0.2927  0.2693  0.3175
    """
    check_type("fit", fit, Fit)
    check_between("level", level, 0, 1)
    if fit.status == "not converged":
        raise InputError("The fit did not converge, so there is no maximum to profile around.")
    chosen = [names] if isinstance(names, str) else list(fit.estimated if names is None else names)
    for name in chosen:
        if name in fit.each:
            raise InputError(f"Each pattern has its own {name}; fit.own_frame() has the intervals.")
        check_choice("name", name, fit.estimated)
    if fit.subject:
        message = "Profile intervals do not allow for subjects. Those of fit.to_frame() do."
        warnings.warn(message, DlnrWarning, stacklevel=2)
    floor = fit.log_likelihood - special.chdtri(1, 1 - level) / 2
    rows = [[fit.params[name], *(_end(fit, name, floor, s) for s in (-1, 1))] for name in chosen]
    return pd.DataFrame(rows, index=chosen, columns=["estimate", "lower", "upper"])


def likelihood_surface(
    fit: Fit,
    first: str,
    second: str,
    grids: Mapping[str, ArrayLike] | None = None,
    profile: bool = False,
    size: int = 41,
) -> Surface:
    """The log-likelihood over two parameters, for a contour plot.

    Parameters
    ----------
    fit : Fit
        The fit whose model and data are used.
    first, second : str
        Names of parameters.
    grids : dict, optional
        Values by name. By default, `size` values within four standard errors.
    profile : bool
        Whether to maximise over the other parameters, or hold them at their estimates. Those in
        the fit's `each` are maximised over either way.
    size : int
        The number of values along each axis. Raise it if a narrow ridge gives ragged contours.

    Returns
    -------
    Surface
        The grid and the log-likelihood on it. `plot` draws its contours.

    See Also
    --------
    Surface, profile_intervals, plot

    Examples
    --------
    >>> import dlnr
    >>> hawkes = dlnr.fit(dlnr.Hawkes(), dlnr.datasets.dendrite())
    >>> surface = likelihood_surface(hawkes, "mu", "alpha", size=5)
    >>> surface.values.shape, bool(surface.values.max() <= surface.maximum + 1e-9)
    ((5, 5), True)
    """
    check_type("fit", fit, Fit)
    for name in (first, second, *(grids or {})):
        check_choice("name", name, list(fit.params))
    check_count("size", size, least=2)
    if first == second:
        raise InputError("A surface needs two different parameters.")
    rows, columns = (
        finite_array(name, grids[name]).ravel()
        if grids and name in grids
        else _grid(fit, name, size)
        for name in (first, second)
    )
    held = {} if profile else fit.params
    values = [[_profile_value(fit, held | {first: a, second: b}) for b in columns] for a in rows]
    return Surface(
        names=(first, second),
        first=frozen(rows),
        second=frozen(columns),
        values=frozen(np.array(values)),
        estimate=(fit.params[first], fit.params[second]),
        maximum=fit.log_likelihood,
    )


def _profile_value(fit: Fit, held: Mapping[str, float]) -> float:
    """The log-likelihood's maximum over the estimated parameters that are not held."""
    try:
        objective = objective_of(fit.template.with_values(held), fit.patterns, fit.each)
    except InvalidIntensityError:  # Such as probabilities that add up to more than 1.
        return -np.inf
    value = objective.maximise(_predicted(fit, held)).value
    if objective.budget.is_exhausted:
        message = (
            "The other parameters could not be maximised over within the limit on work, so the "
            "profile likelihood is too low in places, and intervals from it are too narrow."
        )
        warnings.warn(message, DlnrWarning, stacklevel=2)
    margin = 1e-3 + 2 * objective.noise_level
    if value > fit.log_likelihood + margin and held.keys() <= set(fit.estimated):
        message = (
            "The likelihood is higher elsewhere, so the fit is only a local peak, and intervals "
            "around it are unreliable. In Python, dlnr.fit takes other values as start=."
        )
        warnings.warn(message, DlnrWarning, stacklevel=2)
    return value


def _predicted(fit: Fit, held: Mapping[str, float]) -> dict[str, float]:
    """Starting values: the estimates, with unbounded ones regressed on a single held parameter."""
    start, domains = fit.params, fit.template.parameters()
    if len(held) == 1:
        ((name, value),) = held.items()
        k = fit.estimated.index(name)
        shifts = np.nan_to_num(fit.covariance[k] / fit.covariance[k, k]) * (value - start[name])
        for other, shift in zip(fit.estimated, shifts, strict=True):
            start[other] += shift * (domains[other].domain == "real")
    return start


def _end(fit: Fit, name: str, floor: float, side: int) -> float:
    """One end of an interval: where the profile log-likelihood falls to `floor` on that side."""
    line = Objective(fit.models[0].with_values({name: None}), fit.patterns)

    def value(z: float) -> float:
        return line.values(np.array([z]))[name]

    @cache
    def excess(z: float) -> float:
        return max(_profile_value(fit, {name: value(z)}) - floor, -1e3)

    with np.errstate(all="ignore"):
        centre = line.position(fit.params)
        step = float(np.nan_to_num(fit.stderr[name] / line.jacobian(centre)[0, 0], nan=0.1))
        inner, last = centre[0], line.bounds[side > 0][0]
        domain = fit.template.parameters()[name].domain
        stride = 5 * max(line.unit(centre)[0], step * (domain == "real"))
        while side * (last - inner) > 0 and abs(inner - centre[0]) <= 5 * stride:
            outer = float(np.clip(inner + side * min(1.5 * step, stride), *np.ravel(line.bounds)))
            if excess(outer) < 0:
                return value(
                    scipy.optimize.brentq(excess, inner, outer, xtol=1e-7 * abs(outer - inner))
                )
            inner, step = outer, 2 * step
    return DOMAINS[domain][side > 0]


def _grid(fit: Fit, name: str, size: int) -> Floats:
    estimate, domain = fit.params[name], fit.template.parameters()[name].domain
    spread = 4 * fit.stderr.get(name, np.nan)
    spread = spread if spread > 0 else abs(estimate) or 1.0
    floor, ceiling = DOMAINS[domain]
    floor = estimate / 20 if domain == "positive" else floor
    return np.linspace(max(estimate - spread, floor), min(estimate + spread, ceiling), size)
