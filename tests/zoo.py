"""One of each model, beside its formula written out over all paths."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

import dlnr
from tests import slow


class Entry(NamedTuple):
    model: dlnr.Model
    formula: Callable  # Of a pattern and a place; of a type too, for a multitype model.
    rooted: bool = False  # Whether it needs a single source.


def excitation(x, place, density, paths="shortest", only=None):
    total = 0.0
    for k, point in enumerate(slow.places(x)):
        routes = slow.paths(x.network, point, place) if only is None or only[k] else []
        if paths == "split":
            total += sum(share * density(length) for length, share, _ in routes)
        elif routes:
            total += density(min(length for length, _, _ in routes))
    return total


def from_root(x, place):
    """The distance from the root, the most points on a shortest path, and all ancestors."""
    network = x.network
    edge = next(e for e, (a, _) in enumerate(network.edges) if a not in network.edges[:, 1])
    routes = slow.paths(network, (edge, 0.0), place)
    distance = min((length for length, _, _ in routes), default=0.0)
    shortest = [parts for length, _, parts in routes if length < distance + 1e-9]
    on_path = max((len(slow.points_on(x, parts)) for parts in shortest), default=0)
    return distance, on_path, sum(bool(slow.paths(network, u, place)) for u in slow.places(x))


def exponential(kappa):
    return lambda d: kappa * np.exp(-kappa * d)


def gamma(d):
    return 3.0**2.5 * d**1.5 * np.exp(-3 * d) / (0.75 * np.sqrt(np.pi))


def power(d):
    return 2.5 / 0.8 * (1 + d / 0.8) ** -3.5


def lognormal(d):
    return np.exp(-(np.log(d / 0.5) ** 2) / (2 * 0.6**2)) / (d * 0.6 * np.sqrt(2 * np.pi))


def softplus(z):
    return np.log1p(np.exp(z))


def squareplus(z):
    return (z + np.sqrt(z * z + 4)) / 2


def wave(distance):
    return 1.5 + np.sin(distance)


def hawkes(kernel, density, paths):
    model = dlnr.Hawkes(0.8, 0.4, kernel, paths)
    return Entry(model, lambda x, u: 0.8 + 0.4 * excitation(x, u, density, paths))


def nonlinear(alpha, link, function, kernel=None, density=None):
    model = dlnr.NonlinearHawkes(0.3, alpha, kernel or dlnr.Exponential(2), link)
    density = density or exponential(2)
    return Entry(model, lambda x, u: function(0.3 + alpha * excitation(x, u, density)))


def self_correcting(paths, link="exp", function=np.exp, mu=0.6):
    def formula(x, u):
        distance, on_path, ancestors = from_root(x, u)
        return function(0.2 + mu * distance - 0.3 * (on_path if paths == "shortest" else ancestors))

    return Entry(dlnr.SelfCorrecting(mu, 0.3, 0.2, paths, link), formula, rooted=True)


MU, ALPHA = {"a": 0.6, "b": 0.4}, {"a": {"a": 0.3, "b": 0.1}, "b": {"a": 0.2, "b": 0.25}}


def multitype(kernel, densities, paths):
    def formula(x, u, targets="ab"):
        types = x.marks["type"].to_numpy()
        return sum(MU[m] for m in targets) + sum(
            ALPHA[s][m]
            * excitation(x, u, densities["ab".index(s)]["ab".index(m)], paths, types == s)
            for s in "ab"
            for m in targets
        )

    return Entry(dlnr.MultitypeHawkes(MU, ALPHA, kernel, paths=paths), formula)


@dataclass(frozen=True)
class Recovering(dlnr.Model):
    """A user's model: the intensity recovers with the distance from the nearest ancestor."""

    rate: float | None = dlnr.parameter("positive")
    recovery: float | None = dlnr.parameter("positive")

    def intensity(self, history, t):
        nearest = history.distances.min(initial=np.inf)
        return self.rate * -np.expm1(-(nearest + t) / self.recovery)

    def bound(self, history):
        return self.rate, np.inf


def nearest_ancestor(x, u):
    return min(slow.directed_distance(x.network, point, u) for point in slow.places(x))


def recovering(x, u):
    return 2 * (1 - np.exp(-nearest_ancestor(x, u) / 0.3))


def refractory(entry):
    def formula(x, u):
        return entry.formula(x, u) * (1 - 0.7 * np.exp(-nearest_ancestor(x, u) / 0.25))

    return Entry(dlnr.Refractory(entry.model, 0.7, 0.25), formula, entry.rooted)


TREND = dlnr.LogLinear("distance", {"intercept": 0.2, "distance": -0.05})
GAMMA, E = dlnr.Gamma(2.5, 3), dlnr.Exponential

ZOO = {
    "poisson": Entry(dlnr.Poisson(1.5), lambda x, u: 1.5),
    "poisson function": Entry(
        dlnr.Poisson(lambda u: wave(u.root_distance)), lambda x, u: wave(from_root(x, u)[0]), True
    ),
    "poisson log-linear": Entry(
        dlnr.Poisson(TREND), lambda x, u: np.exp(0.2 - 0.05 * from_root(x, u)[0]), True
    ),
    "hawkes": hawkes(E(2), exponential(2), "shortest"),
    "hawkes split": hawkes(E(2), exponential(2), "split"),
    "hawkes gamma": hawkes(GAMMA, gamma, "shortest"),
    "hawkes gamma split": hawkes(GAMMA, gamma, "split"),
    "hawkes power law": hawkes(dlnr.PowerLaw(2.5, 0.8), power, "shortest"),
    "hawkes scipy split": hawkes(stats.lognorm(0.6, scale=0.5), lognormal, "split"),
    "hawkes trend": Entry(
        dlnr.Hawkes(TREND, 0.4, E(2)),
        lambda x, u: (
            np.exp(0.2 - 0.05 * from_root(x, u)[0]) + 0.4 * excitation(x, u, exponential(2))
        ),
        True,
    ),
    "nonlinear regular": nonlinear(-0.8, "exp", np.exp),
    "nonlinear softplus": nonlinear(0.6, "softplus", softplus),
    "nonlinear own link": nonlinear(0.5, squareplus, squareplus),
    "nonlinear gamma": nonlinear(-0.8, "exp", np.exp, GAMMA, gamma),
    "self-correcting": self_correcting("shortest"),
    "self-correcting all": self_correcting("all"),
    "self-correcting flat": self_correcting("shortest", mu=1e-13),
    "self-correcting own link": self_correcting("shortest", squareplus, squareplus),
    "multitype": multitype(E(2), [[exponential(2)] * 2] * 2, "shortest"),
    "multitype full": multitype(
        [[E(1), E(2)], [E(3), E(4)]],
        [[exponential(k + 1), exponential(k + 2)] for k in (0, 2)],
        "split",
    ),
    "multitype gamma": multitype(GAMMA, [[gamma] * 2] * 2, "shortest"),
    "user's": Entry(Recovering(2, 0.3), recovering),
}
ZOO |= {
    f"refractory {name}": refractory(ZOO[name])
    for name in (
        "poisson",
        "hawkes",
        "hawkes split",
        "hawkes trend",
        "hawkes gamma split",
        "self-correcting",
    )
}


def shapes_for(name):
    return ["out-tree", "merging"] + ["in-tree", "polytree", "components"] * (not ZOO[name].rooted)
