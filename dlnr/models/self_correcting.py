"""The self-correcting process."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from dlnr.arrays import Floats, Ints, remembered
from dlnr.checks import check_choice
from dlnr.errors import InputError
from dlnr.geometry.cut import Cut
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.models.base import Model
from dlnr.models.numerics.excitation import decay
from dlnr.models.numerics.quadrature import Integrand, integrate
from dlnr.models.numerics.rates import mean_rate
from dlnr.models.numerics.sampling.flow import Sampler, collected, new_flow
from dlnr.models.numerics.sampling.self_correcting import draw_self_correcting
from dlnr.models.numerics.terms import Score, dot, score_of_rows
from dlnr.models.parts.history import History
from dlnr.models.parts.links import Link, apply_link, check_link, invert_link, link_and_slope
from dlnr.models.parts.parameters import Scale, known, parameter
from dlnr.phrases import listing


@dataclass(frozen=True)
class SelfCorrecting(Model):
    """A self-correcting process: λ*(u) = link(baseline + mu d(root → u) - alpha N(u)).

    N(u) counts the points before u. The network must have one root, from which every place can be
    reached.

    Parameters
    ----------
    mu : float or None
        How fast the intensity rises, per unit of length.
    alpha : float or None
        How far each point lowers it.
    baseline : float or None
        The paper's model has 0, so that the intensity at the root is 1 in whatever unit the lengths
        have. Pass None to estimate it, which makes the fit independent of the unit.
    paths : {"shortest", "all"}
        Whether N counts the points on the shortest path from the root, or all ancestors. Of
        several equally short paths, the one with the most points counts.
    link : {"exp", "softplus"} or function
        It turns the sum into an intensity. A function must be monotone and nonnegative, and take
        arrays.

    See Also
    --------
    NonlinearHawkes, Refractory, orient

    References
    ----------
    Isham and Westcott (1979), for the process in time.
    Rasmussen and Christensen, Section 6, for its form on a directed network.

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [9]), [0], [1])
    >>> dlnr.intensity(SelfCorrecting(mu=0.5, alpha=1), x, 0, [0, 2])
    array([1., 1.])
    """

    mu: float | None = parameter("nonnegative")
    alpha: float | None = parameter("nonnegative")
    baseline: float | None = field(default=0.0, metadata={"domain": "real"})
    paths: str = "shortest"
    link: Link = "exp"

    concave = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("paths", self.paths, ["shortest", "all"])
        check_link(self.link)

    def _argument(self, distance: Floats, count: Floats | float) -> Floats:
        return known(self.baseline) + known(self.mu) * distance - known(self.alpha) * count

    def intensity(self, history: History, t: Floats) -> Floats:
        _check_root(history.network)
        count = history.path_count if self.paths == "shortest" else len(history)
        distance = history.ahead(np.zeros(1)).root_distance + t
        return apply_link(self.link, self._argument(distance, count))

    def bound(self, history: History) -> tuple[float, float]:
        look_ahead = 1 / self.mu if self.mu else history.network.total_length
        return float(self.intensity(history, np.array([0, look_ahead])).max()), look_ahead

    def at_nodes(self, cut: Cut, nodes: Ints) -> Floats:
        distance, count = _at_nodes(cut, self.paths)
        return apply_link(self.link, self._argument(distance[nodes], count[nodes]))

    def within_pieces(self, cut: Cut) -> Integrand:
        start = self._argument(*_at_starts(cut, self.paths))[:, None]
        return lambda pieces, t: apply_link(self.link, start[pieces] + known(self.mu) * t)

    def over_pieces(self, cut: Cut) -> Floats:
        if self.link != "exp":
            return integrate(self.within_pieces(cut), cut.length)[0]
        distance, count = _at_starts(cut, self.paths)
        # Going back from the piece's end avoids both overflow and cancellation near mu = 0.
        at_end = apply_link("exp", self._argument(distance + cut.length, count))
        return at_end * cut.length * special.exprel(-known(self.mu) * cut.length)

    def score(self, cut: Cut) -> Score:
        points = cut.count[cut.occupied]
        at_points = [values[cut.occupied] for values in _at_nodes(cut, self.paths)]
        distance, count = _at_starts(cut, self.paths)
        if self.link != "exp":
            along = lambda p, t: self._rows(distance[p, None] + t, count[p, None])  # noqa: E731
            totals = integrate(along, cut.length).sum(axis=1)
            return score_of_rows(
                ["baseline", "mu", "alpha"], self._rows(*at_points), totals, points
            )
        mass = self.over_pieces(cut)
        centre = distance + cut.length * _centre_of_mass(known(self.mu) * cut.length)
        return dot(points, self._argument(*at_points)) - float(mass.sum()), {
            "baseline": float(points.sum() - mass.sum()),
            "mu": dot(points, at_points[0]) - dot(mass, centre),
            "alpha": dot(mass, count) - dot(points, at_points[1]),
        }

    def _rows(self, distance: Floats, count: Floats) -> Floats:
        value, rise = link_and_slope(self.link, self._argument(distance, count))
        return np.array([value, rise, rise * distance, -rise * count])

    def log_likelihood(self, cut: Cut) -> float:
        return self.score(cut)[0]

    def sampler(self, network: Network, method: str) -> Sampler | None:
        _check_root(network)
        if self.link != "exp":
            return None
        level = self._argument(network.root_distance[network.topology.tail], 0.0)
        shortest = network.ends_shortest_path if self.paths == "shortest" else np.zeros(0, bool)
        mu, alpha, thin = known(self.mu), known(self.alpha), method == "ogata"

        def sample(rng: np.random.Generator, limit: int) -> PointPattern | None:
            flow = new_flow(network, np.zeros(1), "shortest")
            flow.rejoins[:] &= self.paths == "all"
            counts, offsets = draw_self_correcting(
                flow, level, shortest.copy(), mu, alpha, thin, rng, limit
            )
            return None if len(offsets) > limit else collected(network, counts, offsets)

        return sample

    def starts(self, cuts: Sequence[Cut]) -> list[dict[str, float]]:
        # Keep the link's argument moderate everywhere, whichever parameters are fixed.
        distance, count = np.hstack([_at_starts(cut, self.paths) for cut in cuts])
        rate, end = mean_rate(cuts), distance + np.concatenate([cut.length for cut in cuts])
        alpha = self.alpha
        if alpha is None and self.mu is not None:
            alpha = self.mu * float(np.max((end - end[count == 0].max(initial=0)) / (count + 1)))
        elif alpha is None:
            alpha = 1 / (1 + np.abs(count - rate * end).max())
        mu = float(np.min((alpha * count + 1) / end))
        return [{"baseline": invert_link(self.link, rate), "mu": mu, "alpha": alpha}]

    def scales(self, cut: Cut) -> dict[str, Scale]:
        return {"baseline": Scale(1.0), "mu": Scale(mean_rate([cut])), "alpha": Scale(1.0)}


def _centre_of_mass(z: Floats) -> Floats:
    """The mean of the density proportional to exp(z s) on (0, 1), for z >= 0."""
    large = np.maximum(z, 0.01)
    return np.where(z < 0.01, 0.5 + z / 12 - z**3 / 720, -1 / np.expm1(-large) - 1 / large)


def _check_root(network: Network) -> None:
    if len(sources := network.topology.sources) > 1:
        listed = listing(sources, 5)
        raise InputError(
            "The self-correcting process needs a single root from which every place can be "
            f"reached, but this network starts at {len(sources)} vertices ({listed}). Direct it "
            "away from one root with dlnr.orient, or fit its components as a list of patterns."
        )
    if network.drains.any():
        raise InputError(
            "The self-correcting process runs away from a root, but this part of a network leads "
            "toward one. Give it a root of its own with dlnr.orient."
        )


@remembered
def _at_nodes(cut: Cut, paths: str) -> tuple[Floats, Floats]:
    """The distance from the root, and N, on arrival at each node."""
    _check_root(cut.network)
    distance = cut.places(np.arange(cut.n_nodes)).root_distance
    if paths == "shortest":
        return distance, cut.path_count
    return distance, decay(cut, cut.count, 0.0, "shortest").level


@remembered
def _at_starts(cut: Cut, paths: str) -> tuple[Floats, Floats]:
    """The distance from the root, and N, just after the start of each piece."""
    distance, count = _at_nodes(cut, paths)
    return distance[cut.tail], (count + cut.count)[cut.tail]
