"""The Cox process's likelihood, its derivatives, and the posterior of its rate.

With a constant mu, a message crosses a whole piece exactly, by one eigendecomposition. Where the
rate varies, Strang splitting alternates the field's transition and the rate in short steps. Its
error falls with the square of the step, so Richardson extrapolation combines two step sizes.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from dlnr.arrays import Floats, remembered
from dlnr.geometry.cut import Cut, cut_at_points
from dlnr.geometry.join import join_edges
from dlnr.models.numerics.field.levels import Levels, levels_for
from dlnr.models.numerics.field.local_density import LocalDensity, local_density
from dlnr.models.numerics.field.mesh import Mesh, cut_at_jumps, mesh_of, step_masses
from dlnr.models.numerics.field.messages import Messages, Nodes, Transition, pass_down, pass_up
from dlnr.models.numerics.rates import Rate, mean_rate, occupied_places, rate_rows
from dlnr.models.numerics.recovery import NO_RECOVERY, Recovery
from dlnr.models.numerics.terms import Score, dot, score_of_rows
from dlnr.models.parts.validity import InvalidIntensityError

TOLERANCE = 7e-6  # Of the log-likelihood, per point.
_HEADROOM = 30.0  # How many times the highest rate of the points the field may reach.
# Posterior probabilities of the lowest level: one that needs no deeper levels, and a usable one.
_NEGLIGIBLE, _STABLE = 3e-3, 0.02
_MOST_VALUES = 100_000_000  # Of nodes times levels, each of which takes about 50 bytes.


class Posterior(NamedTuple):
    """The probability of each level at each node, and the rate at each level relative to mu."""

    weights: Floats
    z: Floats
    rate: Floats

    @property
    def at_lowest(self) -> float:
        """The highest probability that any node gives to the lowest level."""
        return float(np.abs(self.weights[:, 0]).max())


@dataclass(frozen=True)
class Field:
    """The hidden rate ``mu exp(sigma Z - sigma² / 2)``, times a recovery.

    A higher `fineness` makes the levels closer and the steps shorter.
    """

    mu: Rate
    sigma: float
    kappa: float
    recovery: Recovery
    fineness: float = 1.0
    deep: bool = False  # Whether the levels are extended downward.

    @property
    def varies(self) -> bool:
        """Whether the rate varies along the edges even without the field."""
        return self.recovery != NO_RECOVERY or callable(self.mu)

    def cost(self, cut: Cut) -> float:
        """About how much arithmetic `score` takes, in nodes times levels; 0 if sigma is 0."""
        if not self.sigma:
            return 0.0
        cut = cut_at_jumps(cut, self.mu)[0] if callable(self.mu) else _joined(cut)
        nodes, levels = len(cut.length), len(self._levels(cut).z)
        if self.varies:
            nodes = 3 * np.ceil(cut.length / self._longest_step(cut)).sum()
        return float(nodes * (10 + levels + levels**2 / 60))

    def log_likelihood(self, cut: Cut) -> float:
        """The log-likelihood, refined until two successive values agree to the tolerance."""
        value = self.score(cut)[0]
        for fineness in self.fineness * 1.5 ** np.arange(1, 8):
            finer = replace(self, fineness=fineness).score(cut)[0]
            if abs(finer - value) < TOLERANCE * max(len(cut.pattern), 200):
                return value + self.recovery.score_at_points(cut)[0]
            value = finer
        raise self._too_rough()

    def score(self, cut: Cut) -> Score:
        """The log-likelihood without the recovery's factor at the points, and its derivatives."""
        cut = cut_at_jumps(cut, self.mu)[0] if callable(self.mu) else _joined(cut)
        names, rows = rate_rows(self.mu, "mu")
        at_points = rows(occupied_places(cut))
        value, gradient = score_of_rows(
            names, at_points, np.zeros(len(at_points)), cut.count[cut.occupied]
        )
        if self.varies:
            longest = self._longest_step(cut)
            coarse, field = self._stepped(cut, mesh_of(cut, longest, 1))
            parts = [(-1 / 3, coarse), (4 / 3, field._stepped(cut, mesh_of(cut, longest, 2))[0])]
        else:
            mesh, mu = mesh_of(cut, np.inf, 1), cast(float, self.mu)
            parts = [(1.0, self._solved(cut, mesh, np.zeros(len(mesh.parent)), mu)[0])]
        for weight, (part, slopes) in parts:
            value += weight * part
            gradient |= {k: gradient.get(k, 0.0) + weight * slope for k, slope in slopes.items()}
        return value, gradient

    def posterior(self, cut: Cut) -> Posterior:
        """The posterior at the nodes of the cut."""
        cut, nodes = cut_at_jumps(cut, self.mu)
        mesh, _, (weights, z, rate) = self._on_mesh(cut)
        return Posterior(weights[mesh.of_node[nodes]], z, rate)

    def expected_counts(self, cut: Cut) -> Floats:
        """The posterior mean of the rate's integral over each piece."""
        cut, nodes = cut_at_jumps(cut, self.mu)
        mesh, masses, (weights, _, rate) = self._on_mesh(cut)
        mean = np.maximum(weights @ rate, 0)
        by_step = (masses * mean[[mesh.start, mesh.end]]).sum(axis=0)
        whole_piece = np.isin(cut.tail, nodes).cumsum() - 1
        return np.bincount(whole_piece[mesh.piece], by_step).astype(float)

    def _on_mesh(self, cut: Cut) -> tuple[Mesh, Floats, Posterior]:
        mesh = mesh_of(cut, self._longest_step(cut), 1)
        masses = step_masses(cut, mesh, self.mu, self.recovery).at_ends
        return mesh, masses, self._solved(cut, mesh, _at_nodes(mesh, masses), 0.0)[1]

    def _stepped(self, cut: Cut, mesh: Mesh) -> "tuple[Score, Field]":
        masses = step_masses(cut, mesh, self.mu, self.recovery)
        (value, gradient), (weights, _, rate), field = self._solved(
            cut, mesh, _at_nodes(mesh, masses.at_ends), 0.0
        )
        mean = weights @ rate
        return (value, gradient | masses.gradient(-mean[[mesh.start, mesh.end]])), field

    def _solved(
        self, cut: Cut, mesh: Mesh, mass: Floats, mu: float
    ) -> "tuple[Score, Posterior, Field]":
        """`_passes` on levels that hold the posterior, and the field that has those levels.

        A long stretch without points can pull Z far below the range of its prior. Levels that
        end too soon would then make the likelihood wrong, and jump whenever their number changes.
        """
        score, posterior = self._passes(cut, mesh, mass, mu)
        can_sink = self.sigma and self.kappa < mean_rate([cut])  # The range holds several points.
        if can_sink and not self.deep and not posterior.at_lowest < _NEGLIGIBLE:
            field = replace(self, deep=True)
            deep_score, deep = field._passes(cut, mesh, mass, mu)
            # Very far out, junctions magnify the levels' errors, and more levels make that worse.
            if deep.at_lowest < _STABLE:
                return deep_score, deep, field
        return score, posterior, self

    def _passes(self, cut: Cut, mesh: Mesh, mass: Floats, mu: float) -> tuple[Score, Posterior]:
        """Both passes, with a rate `mu` along the steps and a `mass` at each node."""
        z, root, generator = self._levels(cut)
        if len(z) * len(mass) > _MOST_VALUES:
            raise self._too_rough()
        rate = np.exp(self.sigma * z - self.sigma**2 / 2)
        values, vectors = np.linalg.eigh(self.kappa * generator - np.diag(mu * rate))
        n_roots = len(mass) - len(mesh.piece)
        decay = np.exp(np.outer(mesh.step, values - values[-1]))
        tree = Nodes(mesh.parent, mesh.has_sibling, np.pad(mesh.piece, (n_roots, 0)), mesh.points)
        transition = Transition(rate, root, vectors.copy(), vectors.T.copy(), decay)
        # Separate arrays, so that the posterior does not keep the others in memory.
        messages = Messages(*(np.zeros((len(mass), len(z))) for _ in Messages._fields))
        scratch = np.empty((2, len(z)))
        # This is done here, since numpy's exponential is several times as fast as numba's.
        np.exp(np.outer(-mass, rate, out=messages.beyond), out=messages.beyond)
        value = pass_up(tree, transition, messages, scratch) + values[-1] * cut.network.total_length
        pass_down(tree, transition, messages, scratch)
        # The derivative of the log-likelihood by each element of the generator less the rate.
        near, far, decay = messages.later[n_roots:], messages.projected[n_roots:], decay[mesh.piece]
        flow = np.diag(np.einsum("k,kl,kl,kl->l", mesh.widths, near, decay, far))
        if mu:  # Otherwise the eigenvectors do not depend on the parameters.
            gaps = values[:, None] - values
            flow += ((near * decay).T @ far - near.T @ (decay * far)) / np.where(gaps, gaps, np.inf)
        flow = vectors @ flow @ vectors.T
        points, exposure = np.array([mesh.points, mass]) @ messages.posterior
        gradient = {
            "sigma": dot(points - (exposure + mu * flow.diagonal()) * rate, z - self.sigma),
            "kappa": float((flow * generator).sum()),
            "mu": -float(flow.diagonal() @ rate),
        }
        if not mu:
            del gradient["mu"]
        return (value, gradient), Posterior(messages.posterior, z, rate)

    def _local_density(self, cut: Cut) -> LocalDensity:
        mean = mean_rate([cut])
        return local_density(cut, 2 ** np.floor(np.log2(min(4, mean / self.kappa))) / mean)

    def _density(self, cut: Cut, spread: float) -> float:
        """The rate that the discretisation must resolve: exp(`spread`) times the mean rate.

        With a large sigma that is far above the observed rates, which then set the limit.
        """
        mean = mean_rate([cut])
        left = float(self.recovery.factor(np.array(3 / mean)))  # The share of mu after a long gap.
        mu = mean if callable(self.mu) else max(mean, self.mu * left)
        seen = max(self._local_density(cut).typical, mu * np.exp(-(self.sigma**2) / 2), 2 * mean)
        return min(mu * np.exp(min(spread, 99)), seen)

    def _levels(self, cut: Cut) -> Levels:
        # Z's posterior precision comes from the points within its range, on all edges at a vertex.
        *_, most_points, degree = self._local_density(cut)
        along = degree * self.sigma * np.sqrt(self._density(cut, self.sigma) / (2 * self.kappa))
        precision = min(along, self.sigma**2 * most_points)
        levels = levels_for(self.sigma, precision, self.fineness, self.deep)
        if levels is None:
            raise self._too_rough()
        return levels.up_to(self._ceiling(cut))

    def _ceiling(self, cut: Cut) -> float:
        """A value of Z above which even a short excursion would give far more points than observed.

        Higher levels hold only rounding errors, which each point would multiply by their rate.
        """
        if callable(self.mu) or not self.sigma * self.mu:
            return np.inf
        highest = _HEADROOM * self._local_density(cut).highest
        rate = max(highest, (15 * self.sigma) ** 2 * self.kappa)
        least = self.mu * self.recovery.factor(np.array(1 / rate))
        return float(np.log(rate * self.fineness**2 / least) / self.sigma + self.sigma / 2)

    def _longest_step(self, cut: Cut) -> float:
        mean, local, variance = mean_rate([cut]), self._local_density(cut), self.sigma**2
        rate, seen = self._density(cut, variance), max(local.typical, 2 * mean)
        if rate > seen and variance:
            # Between the points, the rate rises above theirs only as fast as kappa allows.
            pull = self.kappa + 1 / local.shortest_part
            rate = min(rate, seen + 2 * pull * (np.log(rate / seen) / variance + variance))
        # The extrapolated error per point is about (kappa step)^4 times this, over 2880. So a weak
        # field of short range allows longer steps.
        error = variance * np.exp(min(variance, 99)) * (1 + 3 * variance + variance**2)
        share = np.clip((error * rate / self.kappa) ** 0.25, 0.25, 1)
        speed = max(self.kappa * share, self.sigma * np.sqrt(self.kappa * rate))
        density = min(self._density(cut, 0), 2 * mean)
        step = 1 / self.fineness / max(4 * speed if self.sigma else 0.0, density)
        if cut.network.total_length > step * _MOST_VALUES / 30:
            raise self._too_rough()
        return float(2 ** (np.floor(2 * np.log2(step * mean)) / 2) / mean)

    def _too_rough(self) -> InvalidIntensityError:
        return InvalidIntensityError(
            f"With sigma {self.sigma:g} and kappa {self.kappa:g}, the Cox rate varies too much or "
            "too fast to be computed, or mu is far from the points' rate. Check the unit of length."
        )


def _at_nodes(mesh: Mesh, masses: Floats) -> Floats:
    ends = np.append(mesh.start, mesh.end)
    return np.bincount(ends, masses.ravel(), len(mesh.parent)).astype(float)


@remembered
def _joined(cut: Cut) -> Cut:
    return cut_at_points(join_edges(cut.pattern))
