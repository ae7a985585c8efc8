"""Closed-form integrals of piecewise linear covariates, against adaptive quadrature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dlnr
from dlnr.geometry.cut import cut_at_points
from dlnr.models.numerics import rates
from dlnr.models.numerics.field.likelihood import TOLERANCE

COVARIATES = {
    "plain": lambda u: u.root_distance / 100,
    "corners": lambda u: np.interp(u.root_distance, [31.7, 90.1, 143], [0, 1, -0.5]),
    "step": lambda u: 1.0 * (u.root_distance > 77.7),
    "steps": lambda u: np.sin(u.root_distance // 2.3),
    "teeth": lambda u: u.root_distance % 9.7 / 5,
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


ROAD = dlnr.Network([[0, 0], [400, 0], [1000, 0]], [[0, 1], [1, 2]])
HEIGHTS = np.random.default_rng(1).normal(size=1500)
BORDERS = np.linspace(0, 1000, len(HEIGHTS) + 1)
STEPS = {
    "raster": dlnr.raster_covariate(ROAD, [HEIGHTS], (0, 1000, -1, 1)),
    "function": lambda u: HEIGHTS[(1.5 * u.coordinates[:, 0]).astype(int).clip(max=1499)],
}


def stepped(covariate):
    return dlnr.LogLinear({"f": covariate}, {"intercept": -1.5, "f": 0.7})


@pytest.mark.parametrize("name", STEPS)
@pytest.mark.parametrize(
    "make",
    [
        dlnr.Poisson,
        lambda mu: dlnr.Refractory(dlnr.Hawkes(mu, 0.3, dlnr.Exponential(1)), 0.5, 0.4),
        lambda mu: dlnr.Cox(mu, 0.6, 0.1),
    ],
)
def test_steps_give_the_likelihood_of_a_column_on_edges_that_end_at_them(name, make):
    x = dlnr.simulate(dlnr.Poisson(0.3), ROAD)
    edges = np.arange(1500)[:, None] + [0, 1]
    fine = dlnr.Network(None, edges, np.diff(BORDERS), edge_data={"f": HEIGHTS})
    edge = BORDERS.searchsorted(x.root_distance) - 1
    y = dlnr.PointPattern(fine, edge, x.root_distance - BORDERS[edge])
    model, column = make(stepped(STEPS[name])), make(stepped("f"))
    expected = dlnr.log_likelihood(column, y)
    error = TOLERANCE * len(x) if model.hidden_rate() else 1e-7
    assert dlnr.log_likelihood(model, x) == pytest.approx(expected, abs=error)
    if model.hidden_rate():
        found, expected = (
            dlnr.posterior_rate(m, z, z.edge, z.offset) for m, z in [(model, x), (column, y)]
        )
        assert_allclose(found, expected, rtol=1e-3)
        masses = model.over_pieces(cut_at_points(x))
        assert len(masses) == len(x) + 2
        assert masses.sum() == pytest.approx(column.over_pieces(cut_at_points(y)).sum())


@pytest.mark.parametrize("name", STEPS)
def test_steps_give_one_likelihood_on_the_tuned_and_the_general_path(name):
    x, trend = dlnr.simulate(dlnr.Poisson(0.3), ROAD), stepped(STEPS[name])
    assert len(rates.fresh_design(trend, ROAD).width) < 3 * len(HEIGHTS)  # Two ends to a jump.
    general = dlnr.log_likelihood(dlnr.Poisson(lambda u: trend(u)), x)
    assert dlnr.log_likelihood(dlnr.Poisson(trend), x) == pytest.approx(general, abs=1e-6)


@pytest.mark.parametrize("method", ["inverse", "ogata"])
@pytest.mark.parametrize("name", STEPS)
def test_simulated_points_follow_the_steps(name, method):
    model = dlnr.Poisson(stepped(STEPS[name]).with_values({"intercept": 3}))
    counts = np.histogram(dlnr.simulate(model, ROAD, method).root_distance, BORDERS)[0]
    expected = np.exp(3 + 0.7 * HEIGHTS) / 1.5
    assert stats.chi2.sf(((counts - expected) ** 2 / expected).sum(), 1500) > 0.001


def test_inversion_in_closed_form_gives_the_points_that_quadrature_gives():
    trend = dlnr.LogLinear("distance", {"intercept": 3, "distance": -0.1})
    found, expected = (dlnr.simulate(dlnr.Poisson(f), ROAD) for f in (trend, lambda u: trend(u)))
    assert_allclose(found.offset, expected.offset, atol=1e-7)


def test_a_step_that_moves_between_simulations_is_found_again():
    border = [500.1]
    trend = dlnr.LogLinear({"f": lambda u: 1.0 * (u.root_distance > border[0])})
    model = dlnr.Poisson(trend.with_values({"intercept": 4, "f": -40}))
    for border[0] in 500.1, 500.9:
        assert 0 < border[0] - dlnr.simulate(model, ROAD).root_distance.max() < 0.2
