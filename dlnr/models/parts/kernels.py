"""Kernels: densities on (0, inf) that say how far a point's influence reaches."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from dlnr.arrays import Floats
from dlnr.errors import InputError
from dlnr.models.parts.families import argument_domain, family_and_arguments
from dlnr.models.parts.parameters import (
    Parameter,
    Parametric,
    Visit,
    checked_value,
    known,
    parameter,
)


class Kernel(Parametric):
    """A probability density γ on (0, inf)."""

    def density(self, d: Floats) -> Floats:
        """γ(d)."""
        raise NotImplementedError

    def with_derivatives(self, d: Floats) -> list[Floats]:
        """γ(d) for d > 0, and then its derivative by each parameter. This is optional."""
        raise NotImplementedError

    def survival(self, d: Floats) -> Floats:
        """The mass beyond `d`."""
        raise NotImplementedError

    def cumulative(self, d: Floats) -> Floats:
        """The mass up to `d`, precise where that is tiny."""
        raise NotImplementedError

    def mass(self, low: Floats, high: Floats) -> Floats:
        """The mass between two distances, computed from the tail that avoids cancellation."""
        beyond = self.survival(high)
        mass = self.survival(low) - beyond
        if (early := beyond > 0.99).any():
            mass[early] = self.cumulative(high[early]) - self.cumulative(low[early])
        return mass

    def inverse_survival(self, mass: Floats) -> Floats:
        """The distance beyond which `mass` lies."""
        raise NotImplementedError

    def most_beyond(self, d: Floats) -> Floats:
        """An upper bound for γ on [d, inf). This default is that of a decreasing density."""
        return self.density(d)

    def start_at(self, distance: float) -> dict[str, float]:
        """Starting values of the parameters, at which `distance` is a typical distance."""
        raise NotImplementedError

    def shapes(self) -> list[dict[str, float]]:
        """Values of the free shape parameters that a fit should try."""
        return [{}]

    @property
    def is_memoryless(self) -> bool:
        """Whether this is the exponential density, whose sum over ancestors takes one pass."""
        return type(self) is Exponential  # A subclass may have another density.

    @property
    def quartiles(self) -> Floats:
        """The distances below which a quarter, a half and three quarters of the mass lie."""
        with np.errstate(all="ignore"):
            return self.inverse_survival(np.array([0.75, 0.5, 0.25]))

    @property
    def reach(self) -> float:
        """The distance beyond which the remaining mass is below 1e-20."""
        with np.errstate(all="ignore"):
            distance = float(self.inverse_survival(np.array([1e-20]))[0])
        return distance if distance > 0 else np.inf


@dataclass(frozen=True)
class Exponential(Kernel):
    """The kernel γ(d) = kappa exp(-kappa d), whose likelihood takes linear time.

    Parameters
    ----------
    kappa : float or None
        The rate of decay, per unit of length. The mean distance is 1 / kappa. None is estimated.

    See Also
    --------
    Gamma, PowerLaw, Density, Hawkes

    Examples
    --------
    >>> Exponential(kappa=2).density(np.array([0.0]))
    array([2.])
    """

    kappa: float | None = parameter("positive")

    def density(self, d: Floats) -> Floats:
        return known(self.kappa) * np.exp(-known(self.kappa) * d)

    def survival(self, d: Floats) -> Floats:
        return np.exp(-known(self.kappa) * d)

    def cumulative(self, d: Floats) -> Floats:
        return -np.expm1(-known(self.kappa) * d)

    def inverse_survival(self, mass: Floats) -> Floats:
        return -np.log(mass) / known(self.kappa)

    def start_at(self, distance: float) -> dict[str, float]:
        return {"kappa": 1 / distance}


@dataclass(frozen=True)
class Gamma(Kernel):
    """The gamma kernel: γ(d) is proportional to d^(shape - 1) exp(-kappa d).

    Parameters
    ----------
    shape : float or None
        Above 1, the influence peaks some way after a point. Shape 1 is `Exponential`.
    kappa : float or None
        The rate, per unit of length. The mean distance is shape / kappa. None is estimated.

    See Also
    --------
    Exponential, PowerLaw, Density, Hawkes

    Examples
    --------
    >>> Gamma(shape=2, kappa=1).density(np.array([1.0])).round(4)
    array([0.3679])
    """

    shape: float | None = parameter("positive")
    kappa: float | None = parameter("positive")

    def density(self, d: Floats) -> Floats:
        shape, kappa = known(self.shape), known(self.kappa)
        z = kappa * d
        with np.errstate(over="ignore", divide="ignore"):
            power = 0.0 if shape == 1 else (shape - 1) * np.log(z)
            return kappa * np.exp(power - z - special.gammaln(shape))

    def with_derivatives(self, d: Floats) -> list[Floats]:
        shape, kappa, density = known(self.shape), known(self.kappa), self.density(d)
        by_shape = np.log(d) + (np.log(kappa) - special.digamma(shape))
        return [density, density * by_shape, density * (shape / kappa - d)]

    def survival(self, d: Floats) -> Floats:
        return special.gammaincc(known(self.shape), known(self.kappa) * d)

    def cumulative(self, d: Floats) -> Floats:
        return special.gammainc(known(self.shape), known(self.kappa) * d)

    def inverse_survival(self, mass: Floats) -> Floats:
        return special.gammainccinv(known(self.shape), mass) / known(self.kappa)

    def most_beyond(self, d: Floats) -> Floats:
        return self.density(np.maximum(d, (known(self.shape) - 1) / known(self.kappa)))

    def start_at(self, distance: float) -> dict[str, float]:
        return {"shape": 1.0, "kappa": (self.shape or 1.0) / distance}

    def shapes(self) -> list[dict[str, float]]:
        return [{}] if self.shape else [{"shape": shape} for shape in (1.0, 4.0, 30.0)]


@dataclass(frozen=True)
class PowerLaw(Kernel):
    """γ(d) = (exponent / scale) (1 + d / scale)^-(exponent + 1), the Lomax density.

    Its tail never becomes negligible, so the time grows with the number of pairs of a point and
    an ancestor. As exponent and scale grow together, it tends to `Exponential`.

    Parameters
    ----------
    exponent : float or None
        The power by which the mass beyond a distance falls. None is estimated.
    scale : float or None
        The distance from which the power law sets in.

    See Also
    --------
    Exponential, Gamma, Density, Hawkes

    Examples
    --------
    >>> PowerLaw(exponent=2, scale=1).density(np.array([0.0, 1.0]))
    array([2.  , 0.25])
    """

    exponent: float | None = parameter("positive")
    scale: float | None = parameter("positive")

    def density(self, d: Floats) -> Floats:
        return known(self.exponent) / (known(self.scale) + d) * self.survival(d)

    def with_derivatives(self, d: Floats) -> list[Floats]:
        exponent, scale, density = known(self.exponent), known(self.scale), self.density(d)
        by_scale = (exponent * d / scale - 1) / (scale + d)
        return [density, density * (1 / exponent - np.log1p(d / scale)), density * by_scale]

    def survival(self, d: Floats) -> Floats:
        return np.exp(-known(self.exponent) * np.log1p(d / known(self.scale)))

    def cumulative(self, d: Floats) -> Floats:
        return -np.expm1(-known(self.exponent) * np.log1p(d / known(self.scale)))

    def inverse_survival(self, mass: Floats) -> Floats:
        return known(self.scale) * np.expm1(-np.log(mass) / known(self.exponent))

    def start_at(self, distance: float) -> dict[str, float]:
        return {"exponent": 3.0, "scale": (self.exponent or 3.0) * distance}


@dataclass(frozen=True, repr=False)
class Density(Kernel):
    """Any continuous distribution of scipy.stats on (0, inf), as a kernel.

    Parameters
    ----------
    family : str, scipy.stats family or frozen distribution
        A frozen distribution has all its arguments fixed, and can also be passed as a kernel as is.
    arguments : dict, optional
        Shapes and `scale` by scipy's names. Those left out are estimated; `loc` is 0 unless given.

    See Also
    --------
    Exponential, Gamma, PowerLaw, Hawkes

    Examples
    --------
    >>> list(Density("lognorm", {"s": 0.5}).parameters())
    ['s', 'scale']
    """

    family: Any
    arguments: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        family, given = family_and_arguments(self.family, self.arguments, located=False)
        given = {k: checked_value(k, v, argument_domain(family, k)) for k, v in given.items()}
        vars(self).update(family=family, arguments=given)
        lowest = family.support(**{k: 1.0 if v is None else v for k, v in given.items()})[0]
        if given["loc"] is None or lowest < 0 or (np.isnan(lowest) and None not in given.values()):
            raise InputError(
                f"A kernel must be a density on (0, inf), with a fixed loc. {self!r} is not."
            )

    @property
    def _given(self) -> dict[str, Any]:
        return dict(self.arguments or {})

    def map_parameters(self, visit: Visit) -> Self:
        visited = {
            k: v if k == "loc" else visit(Parameter(k, v, argument_domain(self.family, k)))
            for k, v in self._given.items()
        }
        return replace(self, arguments=visited)

    def density(self, d: Floats) -> Floats:
        return self.family.pdf(d, **self._given)

    def survival(self, d: Floats) -> Floats:
        return self.family.sf(d, **self._given)

    def cumulative(self, d: Floats) -> Floats:
        return self.family.cdf(d, **self._given)

    def inverse_survival(self, mass: Floats) -> Floats:
        return self.family.isf(mass, **self._given)

    def most_beyond(self, d: Floats) -> Floats:
        grid, most = self._peaks
        return np.maximum(self.density(d), most[np.searchsorted(grid, d)])

    @cached_property
    def _peaks(self) -> tuple[Floats, Floats]:
        # The modes are unknown, so take the density at many close quantiles, with a margin.
        grid = self.inverse_survival(special.expit(np.linspace(25, -25, 4001)))
        heights = 1.05 * np.append(self.density(grid), 0.0)
        return grid, np.maximum.accumulate(heights[::-1])[::-1]

    def start_at(self, distance: float) -> dict[str, float]:
        shapes = {k: 1.0 if v is None else v for k, v in self._given.items()}
        del shapes["loc"], shapes["scale"]
        return shapes | {"scale": 0.7 * distance / float(self.family.median(**shapes))}

    def shapes(self) -> list[dict[str, float]]:
        free = [k for k, v in self._given.items() if v is None and k != "scale"]
        return [{free[0]: value} for value in (0.2, 1.0, 8.0)] if free else [{}]

    def __repr__(self) -> str:
        return f"Density({self.family.name!r}, {self.arguments})"


def as_kernel(kernel: Any) -> Kernel:
    """Accept a kernel, or a distribution of scipy.stats."""
    if isinstance(kernel, Kernel):
        return kernel
    if hasattr(kernel, "pdf"):
        return Density(kernel)
    raise InputError(
        "kernel must be dlnr.Exponential(kappa), dlnr.Gamma(), dlnr.PowerLaw() or a distribution "
        f"of scipy.stats, not {kernel!r}."
    )
