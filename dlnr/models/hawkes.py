"""The Hawkes process."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.checks import check_choice
from dlnr.geometry.cut import Cut
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.models.base import Model
from dlnr.models.numerics import excitation, rates
from dlnr.models.numerics.one_pass import hawkes_log_likelihood
from dlnr.models.numerics.pairwise import Excitation
from dlnr.models.numerics.quadrature import Integrand
from dlnr.models.numerics.recovery import NO_RECOVERY, DampedIntegral, Recovery
from dlnr.models.numerics.sampling.flow import Sampler
from dlnr.models.numerics.sampling.hawkes import Influence, hawkes_sampler
from dlnr.models.numerics.scan import scan
from dlnr.models.numerics.terms import Score, Term, score_of
from dlnr.models.parts.history import History
from dlnr.models.parts.kernels import Exponential, Kernel, as_kernel
from dlnr.models.parts.parameters import Scale, known, parameter
from dlnr.models.parts.trend import LogLinear
from dlnr.models.poisson import Poisson


@dataclass(frozen=True)
class Hawkes(Model):
    """A Hawkes process: λ*(u) = mu + alpha Σ γ(d(x → u)), summed over the ancestors x of u.

    Parameters
    ----------
    mu : float, function, LogLinear or None
        The background rate, per unit of length. Give it a trend where there is one, since a trend
        that is left out passes for clustering.
    alpha : float or None
        The mean number of a point's offspring along an endless line.
    kernel : Kernel or scipy.stats distribution
        γ, the density of the distance to an offspring.
    paths : {"shortest", "split"}
        With "shortest", each ancestor counts once, in full, in every branch. With "split", its
        influence is divided equally at each junction, and adds up where branches meet.

    See Also
    --------
    NonlinearHawkes, MultitypeHawkes, Cox, Refractory, Exponential

    References
    ----------
    Hawkes (1971), for the process in time.
    Rasmussen and Christensen, Section 6, for its form on a directed network.

    Examples
    --------
    >>> import dlnr
    >>> model = Hawkes(mu=0.11, alpha=0.84, kernel=dlnr.Exponential(kappa=0.073))
    >>> round(dlnr.log_likelihood(model, dlnr.datasets.dendrite()), 6)
    -1250.608261
    """

    mu: rates.Rate | None = field(default=None, metadata={"domain": "positive", "varies": True})
    alpha: float | None = parameter("nonnegative")
    kernel: Kernel = field(default_factory=Exponential)
    paths: str = "shortest"

    _rate_names = ("mu",)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("paths", self.paths, excitation.PATHS)
        vars(self)["kernel"] = as_kernel(self.kernel)

    @cached_property
    def _background(self) -> Poisson:
        return Poisson(self.mu)

    def _excitation(self, cut: Cut) -> Excitation:
        return excitation.excitation_on(cut, self.kernel, self.paths)

    def intensity(self, history: History, t: Floats) -> Floats:
        excited = excitation.excitation_ahead(history, t, self.kernel, self.paths)
        return self._background.intensity(history, t) + known(self.alpha) * excited

    def bound(self, history: History) -> tuple[float, float]:
        _, distance, share = excitation.sources(history, self.paths)
        excited = float((share * self.kernel.most_beyond(distance)).sum()) if self.alpha else 0.0
        return self._background.bound(history)[0] + known(self.alpha) * excited, np.inf

    def at_nodes(self, cut: Cut, nodes: Ints) -> Floats:
        excited = self._excitation(cut).at_nodes(nodes)
        return self._background.at_nodes(cut, nodes) + known(self.alpha) * excited

    def within_pieces(self, cut: Cut) -> Integrand:
        background = self._background.within_pieces(cut)
        excited = self._excitation(cut).within_pieces()
        return lambda pieces, t: background(pieces, t) + known(self.alpha) * excited(pieces, t)

    def damped_integral(self, cut: Cut, reach: float) -> DampedIntegral:
        if (found := self._excitation(cut).damped_integral(reach)) is None:
            return super().damped_integral(cut, reach)
        alpha, (excited, of_kernel) = known(self.alpha), found
        background, slopes = rates.damped_rate(rates.known_rate(self.mu), "mu", cut, reach)
        slopes |= {"alpha": float(excited.sum()), "kappa": alpha * of_kernel["kappa"]}
        slopes["reach"] += alpha * of_kernel["reach"]
        return DampedIntegral(background + alpha * excited, slopes)

    def over_pieces(self, cut: Cut) -> Floats:
        excited = self._excitation(cut).over_pieces()
        return self._background.over_pieces(cut) + known(self.alpha) * excited

    def _score_of(self, cut: Cut, excited: Term) -> Score:
        background = rates.rate_term(rates.known_rate(self.mu), "mu", cut)
        return score_of([background, excited.times(known(self.alpha), "alpha")], cut.count)

    def log_likelihood(self, cut: Cut) -> float:
        return self._score_of(cut, Term(self._excitation(cut).amount(), []))[0]

    def log_likelihood_once(self, x: PointPattern) -> float:
        mu, is_plain = self.mu, type(self) is Hawkes and self.kernel.is_memoryless
        needs_routes = self.paths == "shortest" and x.network.topology.rejoins.any()
        if not is_plain or callable(mu) or needs_routes:
            return super().log_likelihood_once(x)
        kappa = known(self.kernel.parameters()["kappa"].value)
        return hawkes_log_likelihood(x, known(mu), known(self.alpha), kappa, self.paths)

    def score(self, cut: Cut) -> Score:
        return self._score_of(cut, self._excitation(cut).term())

    def sampler(self, network: Network, method: str) -> Sampler | None:
        return self.sampler_with(network, method, NO_RECOVERY)

    def sampler_with(self, network: Network, method: str, recovery: Recovery) -> Sampler | None:
        influence, mu = Influence(0, 0, known(self.alpha), self.kernel), rates.known_rate(self.mu)
        return hawkes_sampler([mu], [influence], self.paths, network, method, recovery)

    def starts(self, cuts: Sequence[Cut]) -> list[dict[str, float]]:
        mu, network = self.mu, cuts[0].network
        if not isinstance(mu, LogLinear):
            shape, level = (mu, 1.0) if callable(mu) else (1.0, mu)
            peaks = scan(cuts, self.kernel, self.paths, level, self.alpha, shape)
            return [{"mu": peak.mu, "alpha": peak.alpha} | peak.kernel for peak in peaks]
        # A trend and long-range clustering are confounded, so scan with the trend and without it.
        starts, flat = [], mu.with_values(mu.start_at(rates.mean_rate(cuts), network))
        for trend in (rates.poisson_trend(mu, cuts), flat):
            values = {name: known(value) for name, value in trend.coefficients.items()}
            level = None if mu.coefficients["intercept"] is None else 1.0
            for peak in scan(cuts, self.kernel, self.paths, level, self.alpha, trend):
                intercept = values["intercept"] + math.log(peak.mu)
                starts.append(values | {"intercept": intercept, "alpha": peak.alpha} | peak.kernel)
        return starts

    def kernels(self) -> dict[str, Kernel]:
        return {"alpha": self.kernel}

    def scales(self, cut: Cut) -> dict[str, Scale]:
        return rates.rate_scales(self.mu, "mu", cut) | {"alpha": Scale(1.0)}
