"""The log-Gaussian Cox process."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from dlnr.arrays import Floats
from dlnr.geometry.cut import Cut
from dlnr.geometry.network import Network
from dlnr.models.base import Process
from dlnr.models.numerics import rates
from dlnr.models.numerics.field.likelihood import Field
from dlnr.models.numerics.field.variance_score import MOST_KAPPA
from dlnr.models.numerics.recovery import NO_RECOVERY, Recovery
from dlnr.models.numerics.sampling.cox import cox_sampler
from dlnr.models.numerics.sampling.flow import Sampler
from dlnr.models.numerics.sampling.hawkes import inhibited
from dlnr.models.numerics.terms import Score
from dlnr.models.parts.parameters import Scale, known, parameter

_MOST_SIGMA = 3.0  # With tied points, the likelihood grows without end in sigma.


@dataclass(frozen=True)
class Cox(Process):
    """A log-Gaussian Cox process: Poisson, given the hidden rate mu exp(sigma Z(u) - sigma² / 2).

    Z is a standard Gaussian field with the correlation exp(-kappa d) along the network, whatever
    the directions, and is independent between connected parts. Where the network has loops, Z
    lives on a spanning forest: each loop is opened at the downstream end of its longest branch.

    The points do not interact. This is not a `Model`, since its rate is no function of the points
    upstream. It has a likelihood, `fit`, `simulate`, `posterior_rate` and `residual_test`, but no
    `intensity` or `residuals`.

    Parameters
    ----------
    mu : float, function, LogLinear or None
        The mean rate, per unit of length.
    sigma : float or None
        The standard deviation of the rate's logarithm. A fit searches up to 3.
    kappa : float or None
        One over the range of the correlation. A fit searches up to 20 per mean spacing.

    See Also
    --------
    posterior_rate, Refractory, Hawkes, LogLinear

    References
    ----------
    Møller, Syversveen and Waagepetersen (1998), for the log-Gaussian Cox process.

    Examples
    --------
    >>> import dlnr
    >>> fit = dlnr.fit(Cox(), dlnr.datasets.dendrite())
    >>> {name: round(value, 3) for name, value in fit.params.items()}
    {'mu': 0.274, 'sigma': 0.482, 'kappa': 0.025}
    """

    mu: rates.Rate | None = field(default=None, metadata={"domain": "positive", "varies": True})
    sigma: float | None = parameter("nonnegative")
    kappa: float | None = parameter("positive")

    def hidden_rate(self) -> Field:
        return Field(rates.known_rate(self.mu), known(self.sigma), known(self.kappa), NO_RECOVERY)

    def log_likelihood(self, cut: Cut) -> float:
        return self.hidden_rate().log_likelihood(cut)

    def score(self, cut: Cut) -> Score:
        value, gradient = self.hidden_rate().score(cut)
        return value, {k: slope for k, slope in gradient.items() if k not in ("depth", "reach")}

    def over_pieces(self, cut: Cut) -> Floats:
        return self.hidden_rate().expected_counts(cut)

    def sampler(self, network: Network, method: str) -> Sampler:
        return cox_sampler(rates.known_rate(self.mu), known(self.sigma), known(self.kappa), network)

    def sampler_with(self, network: Network, method: str, recovery: Recovery) -> Sampler:
        return inhibited(self.sampler(network, method), recovery)

    def starts(self, cuts: Sequence[Cut]) -> list[dict[str, float]]:
        rate = rates.mean_rate(cuts)
        level = rates.rate_start(self.mu, "mu", rate, cuts[0].network)
        fields = [(0.5, 0.03 * rate), (0.7, rate), (0.0, rate)]
        return [level | {"sigma": sigma, "kappa": kappa} for sigma, kappa in fields]

    def scales(self, cut: Cut) -> dict[str, Scale]:
        return rates.rate_scales(self.mu, "mu", cut) | {
            "sigma": Scale(1.0, most=_MOST_SIGMA),
            "kappa": Scale(rates.mean_rate([cut]), most=MOST_KAPPA * rates.mean_rate([cut])),
        }
