"""Closed-form integrals of piecewise linear covariates, against adaptive quadrature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dlnr
from dlnr.geometry.cut import cut_at_points
from dlnr.models.numerics import rates

COVARIATES = {
    "plain": lambda u: u.root_distance / 100,
    "corners": lambda u: np.interp(u.root_distance, [31.7, 90.1, 143], [0, 1, -0.5]),
    "step": lambda u: 1.0 * (u.root_distance > 77.7),
    "curved": lambda u: np.sin(u.root_distance / 20),
}


@pytest.mark.parametrize("name", COVARIATES)
@pytest.mark.parametrize("reach", [0.01, 3])
def test_closed_forms_equal_quadrature(dendrite, monkeypatch, name, reach):
    cut, results = cut_at_points(dlnr.join_edges(dendrite)), []
    for _ in range(2):
        trend = dlnr.LogLinear({"f": COVARIATES[name]}, {"intercept": -2, "f": 0.8})
        model = dlnr.Refractory(dlnr.Poisson(trend), 0.6, reach)
        value, gradient = model.score(cut)
        results.append([value, *gradient.values(), *model.over_pieces(cut)])
        is_linear = rates._on_pieces(trend, cut) is not None
        assert is_linear == (name != "curved" and len(results) == 1)
        monkeypatch.setattr(rates, "find_corners", lambda *arguments: None)
    assert_allclose(*results, rtol=1e-8, atol=1e-7)


@pytest.mark.parametrize("kind", [dlnr.Poisson, dlnr.Hawkes, dlnr.Cox])
def test_a_fit_evaluates_its_covariates_far_less_often_than_its_likelihood(dendrite, kind):
    calls = []
    trend = dlnr.LogLinear({"f": lambda u: calls.append(1) or u.root_distance})
    dlnr.fit(dlnr.Refractory(kind(trend)), dendrite)
    assert len(calls) < 40


def test_a_covariate_that_changes_between_fits_is_evaluated_again(dendrite):
    unit = [1.0]
    model = dlnr.Poisson(dlnr.LogLinear({"f": lambda u: u.root_distance / unit[0]}))
    first = dlnr.fit(model, dendrite).params["f"]
    unit[0] = 10.0
    assert dlnr.fit(model, dendrite).params["f"] == pytest.approx(10 * first)
