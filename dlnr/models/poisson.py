"""The Poisson process."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from dlnr.arrays import Floats, Ints, remembered
from dlnr.geometry.cut import Cut
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.models.base import Model
from dlnr.models.numerics import rates
from dlnr.models.numerics.quadrature import Integrand
from dlnr.models.numerics.recovery import DampedIntegral, Recovery
from dlnr.models.numerics.sampling.flow import Sampler
from dlnr.models.numerics.sampling.hawkes import inhibited
from dlnr.models.numerics.sampling.poisson import edge_bounds, poisson_sampler
from dlnr.models.numerics.terms import Score, score_of
from dlnr.models.parts.history import History
from dlnr.models.parts.parameters import Scale


@dataclass(frozen=True)
class Poisson(Model):
    """A Poisson process: λ*(u) = rate(u), whatever the other points.

    Parameters
    ----------
    rate : float, function, LogLinear or None
        Points per unit of length. A function gets `Places` and returns a value for each.

    See Also
    --------
    LogLinear, Cox, Hawkes, Refractory

    References
    ----------
    Rasmussen and Christensen, Section 6, for the process on a directed network.

    Examples
    --------
    >>> import dlnr
    >>> round(dlnr.fit(Poisson(), dlnr.datasets.dendrite()).params["rate"], 7)
    0.2927102
    >>> rising = Poisson(lambda u: 0.002 * u.root_distance)
    """

    rate: rates.Rate | None = field(
        default=None, metadata={"domain": "nonnegative", "varies": True}
    )

    concave = True

    @property
    def _rate(self) -> rates.Rate:
        return rates.known_rate(self.rate)

    def intensity(self, history: History, t: Floats) -> Floats:
        return rates.rate_at(self._rate, history.ahead(t))

    def bound(self, history: History) -> tuple[float, float]:
        return self._bounds(history.network)[history.edge], np.inf

    @remembered
    def _bounds(self, network: Network) -> Floats:
        return edge_bounds(self._rate, network)

    def at_nodes(self, cut: Cut, nodes: Ints) -> Floats:
        return rates.rate_at(self._rate, cut.places(nodes))

    def within_pieces(self, cut: Cut) -> Integrand:
        return rates.along(partial(rates.rate_at, self._rate), cut.starts)

    def damped_integral(self, cut: Cut, reach: float) -> DampedIntegral:
        return rates.damped_rate(self._rate, "rate", cut, reach)

    def over_pieces(self, cut: Cut) -> Floats:
        return rates.rate_over_pieces(self._rate, cut)

    def score(self, cut: Cut) -> Score:
        return score_of([rates.rate_term(self._rate, "rate", cut)], cut.count)

    def sampler(self, network: Network, method: str) -> Sampler:
        draw = poisson_sampler(self._rate, network, method)

        def sample(rng: np.random.Generator, limit: int) -> PointPattern | None:
            places = draw(rng, limit)
            return None if places is None else PointPattern(network, places.edge, places.offset)

        return sample

    def sampler_with(self, network: Network, method: str, recovery: Recovery) -> Sampler:
        return inhibited(self.sampler(network, method), recovery)

    def starts(self, cuts: Sequence[Cut]) -> list[dict[str, float]]:
        return [rates.rate_start(self.rate, "rate", rates.mean_rate(cuts), cuts[0].network)]

    def scales(self, cut: Cut) -> dict[str, Scale]:
        return rates.rate_scales(self.rate, "rate", cut)
