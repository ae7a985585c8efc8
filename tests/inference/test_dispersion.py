"""Intervals and bands do not claim more certainty than the data give."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dlnr
from dlnr.inference.cautions import fit_cautions
from dlnr.inference.dispersion import width_factor
from dlnr.inference.fitting import estimate

pytestmark = pytest.mark.filterwarnings("error::dlnr.DlnrWarning")

SIZE, LENGTH = 200, 20
STAR = dlnr.Network(
    None,
    np.column_stack([np.zeros(SIZE, int), 1 + np.arange(SIZE)]),
    np.full(SIZE, LENGTH),
    edge_data={"side": np.arange(SIZE) % 2},
)
TREND = dlnr.Poisson(dlnr.LogLinear("side"))
EVEN = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [100]), 0, np.arange(50) * 2 + 1.0)


def uneven(rng, variance=0.25):
    """Each branch has a rate of its own, with mean 1."""
    edge = np.repeat(np.arange(SIZE), rng.poisson(LENGTH * rng.gamma(1 / variance, variance, SIZE)))
    return dlnr.PointPattern(STAR, edge, rng.uniform(0, LENGTH, len(edge)))


def factor(model, patterns, each=()):
    fit = estimate(model.for_data(patterns), patterns, each=each)
    return width_factor(fit.models, fit.patterns, fit.estimated, fit.each)


@pytest.mark.parametrize("model", [TREND, dlnr.Refractory(TREND, 0.1, 0.1)])
def test_uneven_branches_warn_but_leave_the_fit_without_problems(model):
    with pytest.warns(dlnr.DlnrWarning, match=r"too narrow, by a factor of about 2\..*Cox"):
        fit = dlnr.fit(model, uneven(np.random.default_rng(1)))
    assert "too narrow" in fit.summary()
    assert not fit.problems and not fit_cautions(fit)


def test_the_factor_is_that_of_negative_binomial_counts():
    rng = np.random.default_rng(1)
    found = [factor(TREND, [uneven(rng)]) for _ in range(10)]
    assert np.mean(found) == pytest.approx(np.sqrt(1 + 0.25 * LENGTH), rel=0.1)


def test_poisson_patterns_rarely_warn():
    rng = np.random.default_rng(1)
    patterns = [dlnr.simulate(dlnr.Poisson(0.2), STAR, seed=rng) for _ in range(60)]
    assert sum(factor(TREND, [x]) > 1.15 for x in patterns) <= 4


def test_the_patterns_own_rates_explain_their_differences():
    rng = np.random.default_rng(1)
    patterns = [dlnr.simulate(dlnr.Poisson(rate), STAR, seed=rng) for rate in (0.1, 0.5, 1)]
    assert factor(TREND, patterns) > 1.15 > factor(TREND, patterns, ("intercept",))


def test_errors_across_subjects_need_no_warning():
    rng = np.random.default_rng(1)
    fit = dlnr.fit(TREND, [uneven(rng) for _ in range(3)], each="mu", subject=[1, 2, 3])
    assert "too narrow" not in fit.summary()


@pytest.mark.parametrize("each", [None, "mu"])
def test_at_sigma_zero_the_band_is_that_of_a_poisson_count(each):
    with warnings.catch_warnings(action="ignore"):
        fit = dlnr.fit(dlnr.Cox(), [EVEN, EVEN[::2]] if each else EVEN, each=each)
    assert fit.params["sigma"] == 0
    band = dlnr.posterior_rate(fit, EVEN, 0, [10, 70])
    expected = 0.5 * np.exp(np.array([0, -1.96, 1.96]) / np.sqrt(50))
    assert_allclose(band, [expected] * 2, rtol=0.02)


def test_at_sigma_zero_a_trends_band_is_its_confidence_band():
    fit = dlnr.fit(dlnr.Cox(dlnr.LogLinear("distance"), 0, 1), EVEN)
    at = np.array([0, 50, 90])
    band = dlnr.posterior_rate(fit, EVEN, 0, at)
    error = np.sqrt((1 + 12 * (at / 100 - 0.5) ** 2) / 50)
    assert_allclose(np.log(band["upper"] / band["mean"]), 1.96 * error, rtol=1e-3)


def test_a_band_without_width_warns():
    with pytest.warns(dlnr.DlnrWarning, match="no width"):
        dlnr.posterior_rate(dlnr.Cox(0.5, 0, 1), EVEN, 0, 10)


def test_the_plot_of_a_fit_at_sigma_zero_has_a_band():
    line = dlnr.Network([[0, 0], [100, 0]], [[0, 1]])
    fit = dlnr.fit(dlnr.Cox(None, 0, 1), dlnr.PointPattern(line, 0, EVEN.offset))
    upper, mean, lower = (max(c.get_linewidths()) for c in dlnr.plot(fit).collections[-3:])
    assert upper > mean > lower
