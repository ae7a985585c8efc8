"""The score for a hidden field, against the likelihood itself and against simulations."""

import numpy as np
import pytest

import dlnr
from dlnr.geometry.cut import cut_at_points
from dlnr.inference.field_score import best_field_score
from dlnr.inference.fitting import estimate
from dlnr.models.numerics.field.variance_score import field_scores
from tests.strategies import line

TREND = dlnr.LogLinear("distance", {"intercept": -1.0, "distance": -0.002})


@pytest.mark.parametrize("kappa", [0.01, 0.3])
@pytest.mark.parametrize("mu", [0.29, TREND], ids=["constant", "trend"])
@pytest.mark.parametrize("depth", [0, 0.6])
def test_the_score_is_the_likelihoods_slope_in_the_variance(dendrite, depth, mu, kappa):
    x = dendrite[np.unique(cut_at_points(dendrite).node, return_index=True)[1]]

    def model(sigma):
        cox = dlnr.Cox(mu, sigma, kappa)
        return dlnr.Refractory(cox, depth, 2.0) if depth else cox

    cut = cut_at_points(x)
    (score,) = field_scores([(model(0).hidden_rate(), cut)], kappa)
    slope = model(1e-3).score(cut)[1]["sigma"] / 2e-3
    assert score.z**2 / np.expm1(score.sigma**2) == pytest.approx(slope, rel=0.01)


def test_the_standardised_score_has_mean_zero_and_variance_one():
    star = dlnr.Network(None, [[0, 1], [1, 2], [1, 3]], [100, 100, 100])
    field, rng = dlnr.Cox(1, 0, 1).hidden_rate(), np.random.default_rng(1)
    patterns = (dlnr.simulate(dlnr.Poisson(1), star, seed=rng) for _ in range(600))
    z = np.array([field_scores([(field, cut_at_points(x))], 0.5)[0].z for x in patterns])
    assert abs(z.mean()) < 0.15
    assert z.std() == pytest.approx(1, abs=0.12)


def test_a_field_helps_the_dendrite_at_about_its_fitted_range(dendrite):
    score = best_field_score(estimate(dlnr.Refractory(dlnr.Poisson()), [dendrite]))
    assert score.z > 5
    assert 0.025 / 4 < score.kappa < 0.025 * 4


def test_no_field_helps_even_points_though_some_are_tied():
    offset = np.arange(200) + 0.5
    x = dlnr.PointPattern(line(200), 0, np.append(offset, offset[::40]))
    assert best_field_score(estimate(dlnr.Poisson(), [x])).z < 0


def test_only_a_poisson_model_can_be_given_a_field(dendrite):
    with pytest.raises(dlnr.InputError, match="not to Hawkes"):
        best_field_score(estimate(dlnr.Hawkes(), [dendrite]))
