"""The base classes. A model defines its conditional intensity, and the rest follows from that."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np

from dlnr.arrays import Bools, Floats, Ints
from dlnr.errors import InputError
from dlnr.geometry.cut import Cut, cut_at_points
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.models.numerics.fast_quadrature import Parts, likelihood_parts
from dlnr.models.numerics.field.likelihood import Field
from dlnr.models.numerics.quadrature import FINEST_SHARE, Integrand, integrate
from dlnr.models.numerics.recovery import DampedIntegral, Recovery, since_at_starts
from dlnr.models.numerics.sampling.flow import Sampler
from dlnr.models.numerics.terms import Score, sum_of_logs
from dlnr.models.parts.history import History, histories
from dlnr.models.parts.kernels import Kernel
from dlnr.models.parts.parameters import Parametric, Scale
from dlnr.models.parts.validity import checked_rates

_OF_LIKELIHOOD = ("at_nodes", "within_pieces", "over_pieces", "log_likelihood")
_DERIVED_METHODS = (*_OF_LIKELIHOOD, "bound", "damped_integral", "score", "sampler", "sampler_with")


class Process(Parametric):
    """A point process that has a likelihood and can be simulated: a `Model`, or `Cox`."""

    #: Whether the log-likelihood is concave, so that a fit should not transform the parameters.
    concave: ClassVar[bool] = False
    #: What the rate's parameter may be called. The first that is free counts.
    _rate_names: ClassVar[tuple[str, ...]] = ("baseline", "rate", "mu")

    @property
    def has_intensity(self) -> bool:
        """Whether the process has a conditional intensity, or else a hidden rate."""
        return False

    def hidden_rate(self) -> Field | None:
        """The random, unobserved rate of a Cox process; None for any other."""
        return None

    def rate_parameters(self) -> tuple[str, ...]:
        """The free parameters that set the overall rate; one for each type, if there are types."""
        # Beside a trend's intercept, the other names could be those of covariates.
        names = ("intercept",) if "intercept" in self.parameters() else self._rate_names
        return next(filter(None, map(self.free_parameters, names)), ())

    def mark_levels(self) -> dict[str, Sequence[Hashable] | None]:
        """The names of the marks that the model describes, with the values of categorical ones."""
        return {}

    def log_likelihood(self, cut: Cut) -> float:
        """The logarithm of the pattern's density."""
        raise NotImplementedError

    def log_likelihood_once(self, x: PointPattern) -> float:
        """The log-likelihood for a single evaluation, which may be faster without a cut."""
        return self.log_likelihood(cut_at_points(x))

    def score(self, cut: Cut) -> Score:
        """The log-likelihood, and those of its derivatives that have a formula."""
        return self.log_likelihood(cut), {}

    def over_pieces(self, cut: Cut) -> Floats:
        """The integral over each piece of the intensity, or of a hidden rate's posterior mean."""
        raise NotImplementedError

    def sampler(self, network: Network, method: str) -> Sampler | None:
        """A sampler that is faster than point-by-point simulation in Python, or None."""
        return None

    def sampler_with(self, network: Network, method: str, recovery: Recovery) -> Sampler | None:
        """Such a sampler for the process with its intensity multiplied by a recovery's factor."""
        return None

    def starts(self, cuts: Sequence[Cut]) -> list[dict[str, float]]:
        """Starting values for a fit, which runs from each. `cuts` has the largest pattern first."""
        return [{}]

    def scales(self, cut: Cut) -> dict[str, Scale]:
        """The typical sizes of parameters that can be zero, in the units of the data."""
        return {}

    def kernels(self) -> dict[str, Kernel]:
        """The kernels, by the name of the parameter that scales each, so that 0 removes it."""
        return {}

    def by_type(self, x: PointPattern) -> "dict[Hashable, tuple[Model, Bools]] | None":
        """For a multitype model, each type's intensity and which points are of that type."""
        return None


class Model(Process):
    """A point process on a directed network, given by its conditional intensity.

    To write one, make a frozen dataclass of parameters and define `intensity`. That gives it the
    likelihood, fitting, residuals and inverse simulation. With `bound`, Ogata's thinning works
    too. The other methods are private. The built-in models override them with faster formulas.

    See Also
    --------
    parameter, History, Marks, fit, simulate

    References
    ----------
    Rasmussen and Christensen, Section 2.4, for the conditional intensity on a directed network.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import dlnr
    >>> @dataclass(frozen=True)
    ... class Fading(dlnr.Model):
    ...     rate: float | None = dlnr.parameter("positive")
    ...
    ...     def intensity(self, history, t):
    ...         return np.full(len(t), self.rate / (1 + len(history)))
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [3]), [0], [1])
    >>> round(dlnr.fit(Fading(), x).params["rate"], 6)
    0.5
    """

    def __init_subclass__(cls) -> None:
        # A formula from later in the method resolution order belongs to a different intensity.
        def rank(name: str) -> int:
            return next(k for k, kind in enumerate(cls.__mro__) if name in vars(kind))

        for name in _DERIVED_METHODS:
            if rank(name) > rank("intensity") and getattr(cls, name) is not getattr(Model, name):
                setattr(cls, name, getattr(Model, name))

    @property
    def has_intensity(self) -> bool:
        return True

    def intensity(self, history: History, t: Floats) -> Floats:
        """The conditional intensity at the distances `t` ahead of the history's place.

        Parameters
        ----------
        history : History
            A place and its ancestors.
        t : array (n,)
            Distances ahead on the same edge, from 0 on, with no point in between.

        Returns
        -------
        array (n,)
            Nonnegative intensities, in points per unit of length.
        """
        raise InputError(f"{type(self).__name__} must define intensity(self, history, t).")

    def bound(self, history: History) -> tuple[float, float]:
        """An upper bound for the intensity ahead, which Ogata's thinning needs.

        Parameters
        ----------
        history : History
            A place and its ancestors.

        Returns
        -------
        most : float
            The intensity is at most this, for `t` from 0 to `look_ahead`.
        look_ahead : float
            A positive distance, which may be infinite.
        """
        raise InputError(
            f"Ogata's thinning needs a bound, and {type(self).__name__} defines no "
            'bound(self, history). Define it, or use method="inverse".'
        )

    def draw_marks(self, history: History, rng: np.random.Generator) -> dict[str, Any]:
        """The marks of a new point at the history's place, by name."""
        return {}

    def mark_log_likelihood(self, cut: Cut) -> float:
        """The sum of the logarithms of the marks' conditional densities."""
        return 0.0

    def at_nodes(self, cut: Cut, nodes: Ints) -> Floats:
        """The intensity at nodes of a cut."""
        at, here = histories(cut), np.zeros(1)
        return np.array([checked_intensity(self, at.at_node(k), here)[0] for k in nodes])

    def within_pieces(self, cut: Cut) -> Integrand:
        """The intensity as a function of pieces of a cut, and of distances into them."""
        at = histories(cut)

        def along(pieces: Ints, t: Floats) -> Floats:
            values, order = np.empty(t.shape), np.argsort(pieces, kind="stable")
            for rows in np.split(order, np.flatnonzero(np.diff(pieces[order])) + 1):
                flat = checked_intensity(self, at.of_piece(pieces[rows[0]]), t[rows].ravel())
                values[rows] = flat.reshape(len(rows), -1)
            return values

        return along

    def over_pieces(self, cut: Cut) -> Floats:
        """The integral of the intensity over each piece of a cut."""
        return integrate(self.within_pieces(cut), cut.length, FINEST_SHARE * cut.length)[0]

    def log_likelihood(self, cut: Cut) -> float:
        """The sum of the log intensities at the points, less the intensity's integral."""
        return self._likelihood_from(cut, self._likelihood_parts(cut))

    def score(self, cut: Cut) -> Score:
        # The short quadrature rule applies only to a model that defines nothing but its intensity.
        if any(getattr(type(self), name) is not getattr(Model, name) for name in _OF_LIKELIHOOD):
            return super().score(cut)
        quick = likelihood_parts(cut, self, partial(self._likelihood_parts, cut))
        return self._likelihood_from(cut, quick), {}

    def _likelihood_parts(self, cut: Cut) -> Parts:
        return Parts(self.at_nodes(cut, cut.occupied), self.over_pieces(cut))

    def _likelihood_from(self, cut: Cut, parts: Parts) -> float:
        if (integral := float(parts.masses.sum())) == np.inf:
            return -np.inf
        at_points = sum_of_logs(cut.count[cut.occupied], parts.at_points)
        return at_points - integral + self.mark_log_likelihood(cut)

    def damped_integral(self, cut: Cut, reach: float) -> DampedIntegral:
        """The integral of the intensity times exp(-d / reach), for d from the nearest ancestor."""
        along = self.within_pieces(cut)
        # The complement is integrated, since it has no pole at a point even if the intensity has.
        left = integrate(
            lambda pieces, t: along(pieces, t) * -np.expm1(-t / reach),
            cut.length,
            np.minimum(FINEST_SHARE * cut.length, reach),
        )[0]
        damping = np.exp(-since_at_starts(cut) / reach)
        return DampedIntegral(damping * (self.over_pieces(cut) - left), {})


class Wrapper(Model):
    """A model that is built around another process, and shares its rate and its kernels."""

    @property
    def inner(self) -> Process:
        """The process that is wrapped."""
        raise NotImplementedError

    @property
    def has_intensity(self) -> bool:
        return self.inner.has_intensity

    def hidden_rate(self) -> Field | None:
        return self.inner.hidden_rate()

    def rate_parameters(self) -> tuple[str, ...]:
        return self.inner.rate_parameters()

    def kernels(self) -> dict[str, Kernel]:
        return self.inner.kernels()


def conditional(process: Process) -> Model:
    """The process as a `Model`. Raises an error if it has no conditional intensity."""
    if not isinstance(process, Model) or not process.has_intensity:
        raise InputError(
            "A Cox process has a hidden, random rate, and no conditional intensity of the "
            "paper's kind. Use posterior_rate for the rate, and residual_test to check the fit."
        )
    return process


def name_of(process: Process) -> str:
    """The name of a process in tables and figures."""
    return getattr(process, "_title", type(process).__name__)


def checked_intensity(model: Model, history: History, t: Floats) -> Floats:
    """Call a model's `intensity`, which may be a user's, and check what it returns."""
    return checked_rates(model.intensity(history, t), len(t), f"{type(model).__name__}.intensity")
