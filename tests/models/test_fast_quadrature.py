from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import stats

import dlnr
from dlnr.geometry.cut import cut_at_points
from dlnr.models.numerics import fast_quadrature
from tests.strategies import line, patterns, random_network


@dataclass(frozen=True)
class Bump(dlnr.Model):
    """A rate of 1, and a bump of mass 1 at a distance from each ancestor."""

    width: float
    centre: float | None = dlnr.parameter("positive")

    def intensity(self, history, t):
        distances = t[:, None] + history.distances
        return 1 + stats.norm.pdf(distances, self.centre, self.width).sum(axis=1)


@dataclass(frozen=True)
class HardCore(dlnr.Model):
    radius: float | None = dlnr.parameter("positive")

    def intensity(self, history, t):
        return np.where(history.distances.min(initial=np.inf) + t < self.radius, 0.5, 2.0)


def integral_in_a_fit(model, x):
    """For a single point, at which the intensity is the first of a history without ancestors."""
    return np.log(dlnr.intensity(model, x, x.edge, x.offset)[0]) - model.score(cut_at_points(x))[0]


def test_a_peak_between_the_short_rules_nodes_is_not_lost():
    x = dlnr.PointPattern(line(1001), [0], [1])
    for centre in (8.0, 8.001, 8.002):
        assert integral_in_a_fit(Bump(0.3, centre), x) == pytest.approx(1002, rel=1e-9)


def test_trust_in_the_short_rule_does_not_pass_to_a_model_with_other_settings():
    x = dlnr.PointPattern(line(1001), [0], [1])
    assert integral_in_a_fit(Bump(1e5, 8.0), x) < 1001.01
    assert integral_in_a_fit(Bump(0.3, 8.0), x) == pytest.approx(1002, rel=1e-9)


def test_a_jump_that_moves_onto_another_piece_is_followed():
    network = dlnr.Network(None, [[0, 1], [1, 2]], [2, 8])
    x = dlnr.PointPattern(network, [0], [1])
    for radius in (0.95, 1.05):
        assert integral_in_a_fit(HardCore(radius), x) == pytest.approx(20 - 1.5 * radius, rel=1e-8)


@dataclass(frozen=True)
class ByDistance(dlnr.Model):
    kappa: float | None = dlnr.parameter("positive")

    def intensity(self, history, t):
        return 1 + np.exp(-self.kappa * (t[:, None] + history.distances)) @ history.mark("size")


@dataclass(frozen=True)
class ByEdge(ByDistance):
    def intensity(self, history, t):
        return super().intensity(history, t) * (1 + history.edge)


@pytest.mark.parametrize("kind", [ByDistance, ByEdge])
@given(patterns())
def test_the_short_rule_gives_the_likelihood_and_stays_in_use(kind, x):
    cut = cut_at_points(x)
    for model in map(kind, (0.7, 0.75, 30.0)):
        assert_allclose(model.score(cut)[0], dlnr.log_likelihood(model, x), rtol=1e-9)
    state = fast_quadrature._validation(cut, kind)
    assert (state.has_failed, state.needs_places) == (False, kind is ByEdge)


def test_a_fit_asks_a_smooth_model_for_few_values():
    sizes = []

    @dataclass(frozen=True)
    class Counted(dlnr.Model):
        rate: float | None = dlnr.parameter("positive")

        def intensity(self, history, t):
            sizes.append(len(t))
            return self.rate * np.exp(-0.01 * history.ahead(t).offset)

    x = dlnr.simulate(dlnr.Poisson(1), line(20))
    rate = dlnr.fit(Counted(), x).params["rate"]
    assert rate == pytest.approx(len(x) * 0.01 / -np.expm1(-0.2), rel=1e-6)
    assert np.mean(sizes) < 20


@pytest.mark.parametrize("paths", ["shortest", "split"])
@pytest.mark.parametrize("kappa", [1e-9, 0.8, 300])
@given(patterns())
def test_the_likelihood_in_one_pass_equals_that_on_the_cut(paths, kappa, x):
    model = dlnr.Hawkes(0.7, 0.6, dlnr.Exponential(kappa), paths)
    assert_allclose(model.log_likelihood_once(x), model.log_likelihood(cut_at_points(x)), 1e-12)


@pytest.mark.parametrize("paths", ["shortest", "split"])
@pytest.mark.parametrize("kernel", [dlnr.Gamma(0.7, 2), dlnr.Gamma(1, 9), dlnr.PowerLaw(2.5, 0.4)])
def test_a_kernels_derivatives_are_the_slopes_of_the_likelihood(kernel, paths):
    network = random_network(np.random.default_rng(1), "merging", 12)
    x = dlnr.simulate(dlnr.Poisson(40 / network.total_length), network)
    x, model = x[np.r_[0, : len(x)]], dlnr.Hawkes(1.2, 0.4, kernel, paths)
    value, gradient = model.score(cut_at_points(x))
    assert value == pytest.approx(dlnr.log_likelihood(model, x), rel=1e-13)
    for name, item in model.parameters().items():
        above, below = (
            dlnr.log_likelihood(model.with_values({name: item.value + step}), x)
            for step in (1e-5, -1e-5)
        )
        assert_allclose(gradient[name], (above - below) / 2e-5, rtol=1e-6, atol=1e-7)
