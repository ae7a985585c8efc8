"""The non-linear Hawkes process."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.geometry.cut import Cut
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.models.base import Model
from dlnr.models.numerics import excitation
from dlnr.models.numerics.quadrature import FINEST_SHARE, Integrand, integrate
from dlnr.models.numerics.rates import mean_rate
from dlnr.models.numerics.sampling.flow import Sampler, collected, new_flow
from dlnr.models.numerics.sampling.nonlinear import draw_nonlinear
from dlnr.models.numerics.scan import scan
from dlnr.models.numerics.terms import Score, score_of_rows
from dlnr.models.parts.history import History
from dlnr.models.parts.kernels import Exponential, Kernel, as_kernel
from dlnr.models.parts.links import Link, apply_link, check_link, invert_link, link_and_slope
from dlnr.models.parts.parameters import Scale, known, parameter


@dataclass(frozen=True)
class NonlinearHawkes(Model):
    """A non-linear Hawkes process: λ*(u) = link(mu + alpha Σ γ(d(x → u))), over ancestors x.

    Parameters
    ----------
    mu : float or None
        The link's argument where there are no ancestors.
    alpha : float or None
        Positive for clustering, negative for regularity. With the exponential link, a positive
        alpha can make a simulation explode.
    kernel : Kernel or scipy.stats distribution
        γ, which says how the influence of a point depends on the distance.
    link : {"exp", "softplus"} or function
        It turns the sum into an intensity. A function must be monotone and nonnegative, and take
        arrays.

    See Also
    --------
    Hawkes, Refractory, SelfCorrecting

    References
    ----------
    Brémaud and Massoulié (1996), for the process in time.
    Rasmussen and Christensen, Section 6, for its form on a directed network.

    Examples
    --------
    >>> import dlnr
    >>> regular = NonlinearHawkes(mu=0, alpha=-1, kernel=dlnr.Exponential(2))
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [9]), [0], [1])
    >>> dlnr.intensity(regular, x, 0, [0.5, 1.5]).round(3)
    array([1.   , 0.479])
    """

    mu: float | None = parameter("real")
    alpha: float | None = parameter("real")
    kernel: Kernel = field(default_factory=Exponential)
    link: Link = "exp"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_link(self.link)
        vars(self)["kernel"] = as_kernel(self.kernel)

    @property
    def _kappa(self) -> float:
        return known(self.kernel.parameters()["kappa"].value)

    def _from(self, excited: Floats) -> Floats:
        effect = self.alpha * excited if self.alpha else np.zeros_like(excited)
        return apply_link(self.link, known(self.mu) + effect)

    def intensity(self, history: History, t: Floats) -> Floats:
        return self._from(excitation.excitation_ahead(history, t, self.kernel, "shortest"))

    def bound(self, history: History) -> tuple[float, float]:
        most = self.kernel.most_beyond(history.distances).sum()
        return float(self._from(np.array([0.0, most])).max()), np.inf

    def at_nodes(self, cut: Cut, nodes: Ints) -> Floats:
        return self._from(excitation.excitation_on(cut, self.kernel, "shortest").at_nodes(nodes))

    def within_pieces(self, cut: Cut) -> Integrand:
        excited = excitation.excitation_on(cut, self.kernel, "shortest").within_pieces()
        return lambda pieces, t: self._from(excited(pieces, t))

    def over_pieces(self, cut: Cut) -> Floats:
        kernel, along = self.kernel, self.within_pieces(cut)
        if kernel.is_memoryless:
            return integrate(along, cut.length)[0]
        # The kernel may peak well after a point, and be narrow beside the piece.
        lower, _, upper = kernel.quartiles
        finest = np.maximum(8 * (upper - lower), FINEST_SHARE**2 * cut.length)
        return integrate(along, cut.length, finest)[0]

    def score(self, cut: Cut) -> Score:
        if not self.kernel.is_memoryless:
            return super().score(cut)
        mu, alpha, kappa = known(self.mu), known(self.alpha), self._kappa
        level, slope, _, _ = excitation.decay(cut, cut.count, kappa, "shortest")

        def rows(level: Floats, slope: Floats) -> Floats:
            value, rise = link_and_slope(self.link, mu + alpha * kappa * level)
            return np.array([value, rise, rise * kappa * level, rise * alpha * kappa * slope])

        def along(pieces: Ints, t: Floats) -> Floats:
            start, attenuation = cut.tail[pieces, None], np.exp(-kappa * t)
            leaving = level[start] + cut.count[start]
            change = slope[start] + cut.count[start] / kappa - t * leaving
            return rows(leaving * attenuation, change * attenuation)

        at_points = rows(level[cut.occupied], slope[cut.occupied])
        integrals = integrate(along, cut.length).sum(axis=1)
        return score_of_rows(
            ["mu", "alpha", "kappa"], at_points, integrals, cut.count[cut.occupied]
        )

    def sampler(self, network: Network, method: str) -> Sampler | None:
        if not self.kernel.is_memoryless or callable(self.link):
            return None
        mu, alpha = known(self.mu), known(self.alpha)
        softplus, thin = self.link == "softplus", method == "ogata"

        def sample(rng: np.random.Generator, limit: int) -> PointPattern | None:
            flow = new_flow(network, np.array([self._kappa]), "shortest")
            counts, offsets, exploded = draw_nonlinear(flow, mu, alpha, softplus, thin, rng, limit)
            return None if exploded else collected(network, counts, offsets)

        return sample

    def starts(self, cuts: Sequence[Cut]) -> list[dict[str, float]]:
        rate = mean_rate(cuts)
        poisson = {"mu": invert_link(self.link, rate), "alpha": 0.0}
        ranges = [spacings / rate for spacings in (0.01, 0.1, 1, 10)]
        ranges += [peak.distance for peak in scan(cuts, Exponential(), "shortest", None, None)]
        return [poisson | self.kernel.start_at(distance) for distance in ranges]

    def kernels(self) -> dict[str, Kernel]:
        return {"alpha": self.kernel}

    def scales(self, cut: Cut) -> dict[str, Scale]:
        rate = mean_rate([cut])
        step = abs(invert_link(self.link, 1.4 * rate) - invert_link(self.link, rate / 2)) or 1.0
        return {"mu": Scale(step), "alpha": Scale(step / rate)}
