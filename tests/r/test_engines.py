"""The built-in engine against live spatstat and GET."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dlnr
from dlnr.diagnostics.summaries import second_order
from tests.strategies import diamonds, line
from tests.zoo import ZOO

pytestmark = pytest.mark.r


@pytest.mark.parametrize("name", ["dendrite", "chicago", "spiders"])
def test_k_equals_linear_k_on_spatstats_own_objects(name):
    from rpy2 import robjects

    lpp = robjects.r(f"spatstat.data::{name}")
    x, tolerance = dlnr.r.from_lpp(lpp), lpp.rx2("domain").rx2("toler")[0]
    random = dlnr.r.call("runiflpp", 80, lpp.rx2("domain"), seed=1)
    for pattern, in_r in (x, lpp), (random, dlnr.r.to_lpp(random, tolerance)):
        theirs = dlnr.r.call("linearK", in_r)
        ours = dlnr.k_function(pattern, theirs.r, tolerance)
        assert_allclose(ours.values, theirs.values, atol=1e-9 * theirs.values.max())
    ours, theirs = dlnr.k_function(x), dlnr.r.k_function(x)
    assert_allclose(ours.values, theirs.values, atol=1e-9 * theirs.values.max())


def test_k_equals_linear_k_on_the_residual_network(hawkes):
    x = dlnr.residuals(hawkes.model, hawkes.pattern)
    theirs = dlnr.r.call("linearK", x)
    assert_allclose(dlnr.k_function(x, theirs.r).values, theirs.values, atol=1e-9)


@pytest.mark.parametrize("tolerance", [0.5, 30])
def test_a_wide_tolerance_has_spatstats_meaning(tolerance):
    x = dlnr.r.dataset("chicago")
    ours, theirs = (engine.k_function(x, None, tolerance).values for engine in (dlnr, dlnr.r))
    assert_allclose(ours, theirs, atol=1e-8)
    assert np.abs(ours - dlnr.k_function(x).values).max() > 1


def test_ties_with_r_fall_the_same_way():
    x, r = dlnr.PointPattern(line(3), 0, np.arange(1, 30) / 10), np.arange(11) / 10
    assert_allclose(dlnr.k_function(x, r).values, dlnr.r.k_function(x, r).values)


@pytest.mark.parametrize("correction", ["ang", "none"])
@pytest.mark.parametrize("between", [None, ("theft", "damage"), ("theft", "theft")])
@pytest.mark.parametrize("intensity", [None, lambda u: 1e-6 * (500 + u.coordinates[:, 1])])
def test_every_form_agrees(correction, between, intensity):
    x = dlnr.r.dataset("chicago")
    options = {"correction": correction, "between": between, "intensity": intensity}
    ours, theirs = (e.k_function(x, [3, 50, 51, 700], **options) for e in (dlnr, dlnr.r))
    assert_allclose(ours.values, theirs.values, atol=1e-9 * ours.values.max())
    for r, bandwidth in (None, None), ([3, 50, 51, 700], 20):
        ours, theirs = (
            e.pair_correlation(x, r, bandwidth=bandwidth, **options) for e in (dlnr, dlnr.r)
        )
        assert ours.bandwidth == pytest.approx(theirs.bandwidth, rel=1e-3)
        assert_allclose(ours.values, theirs.values, atol=3e-3 * ours.values.max())


def test_the_log_linear_fit_agrees_with_lppm_to_its_quadrature_error(dendrite):
    model = dlnr.Poisson(dlnr.LogLinear(["distance", "y", "x"], {"x": 0.001}))
    ours, errors = dlnr.fit(model, dendrite), []
    for nd in (1000, 30_000):
        theirs = dlnr.r.lppm(model, dendrite, nd)
        errors.append(
            np.abs((ours.estimates - theirs.estimates) / list(ours.stderr.values())).max()
        )
    assert errors[1] < errors[0] / 10 < 1e-3
    assert_allclose(ours.covariance, theirs.covariance, rtol=1e-3)
    assert theirs.log_likelihood == pytest.approx(ours.log_likelihood, abs=1e-3)


def test_the_kernel_intensity_is_the_heat_kernel_on_the_original_network():
    network = dlnr.Network(None, [[1, 2], [0, 1]], [60, 40])
    estimate = dlnr.r.call("density", dlnr.PointPattern(network, 0, 5), sigma=4)
    assert estimate.places.network is network
    expected = stats.norm.pdf(estimate.places.root_distance, 45, 4)
    assert_allclose(estimate.values, expected, atol=0.02 * expected.max())
    assert dlnr.plot(estimate).collections


@pytest.mark.get
@pytest.mark.parametrize("kind", ["rank", "erl", "cont", "area", "st", "qdir", "unscaled"])
@pytest.mark.parametrize("sets", [1, 3])
@pytest.mark.parametrize("decimals", [0, 2])
def test_envelopes_equal_live_get_with_few_ties_and_many(kind, sets, decimals):
    curves = np.random.default_rng(sets).normal(size=(sets, 120, 9)).cumsum(axis=2).round(decimals)
    curves[:, :, 0] = 0
    given = (dict(enumerate(curves[:, 0])), dict(enumerate(curves[:, 1:])))
    for side in ["two.sided"] + ["less", "greater"] * (kind not in ("st", "qdir")):
        ours, theirs = (e.global_envelope(*given, None, kind, 0.1, side) for e in (dlnr, dlnr.r))
        assert ours.p_value == pytest.approx(theirs.p_value)
        assert ours.p_interval == (theirs.p_interval and pytest.approx(theirs.p_interval))
        columns = ["lower", "upper", "central"]
        assert_allclose(ours.to_frame()[columns], theirs.to_frame()[columns], atol=1e-10)


@pytest.mark.get
def test_the_same_seed_gives_the_same_test_in_both_engines():
    x = dlnr.simulate(ZOO["hawkes"].model, diamonds(8))
    fit, options = dlnr.fit(dlnr.Poisson(), x), {"nsim": 39, "seed": 5, "n_jobs": 1}
    for name, data in (
        ("envelope_test", (x, ZOO["self-correcting"].model)),
        ("residual_test", (fit,)),
    ):
        ours, theirs = (getattr(engine, name)(*data, **options) for engine in (dlnr, dlnr.r))
        assert (theirs.engine, theirs.function.engine) == ("GET", "spatstat")
        assert ours.p_interval == pytest.approx(theirs.p_interval)
        assert_allclose(ours.upper, theirs.upper)


@pytest.mark.slow
def test_the_crosscheck_agrees_and_can_disagree(dendrite, monkeypatch):
    x = dendrite[::8]
    result = dlnr.r.crosscheck(x, nsim=19, n_jobs=2)
    assert result.agrees
    assert len(result.to_frame()) == 7
    assert [one.kind for one in result.checks if one.quantity == "K"] == ["K"]
    assert [one.kind for one in result.checks[-2:]] == ["envelope", "envelope"]
    quantity, _, _, difference, tolerance, _ = result.checks[0]
    assert quantity == "distances" and difference <= tolerance
    assert "kind" not in result.to_frame()
    assert result.versions["spatstat.linnet"] in repr(result)
    right = second_order.k_function

    def wrong(x, r=None, tolerance=None):
        k = right(x, r, tolerance)
        return replace(k, values=k.values * (1 + 1e-5))

    monkeypatch.setattr(second_order, "k_function", wrong)
    table = dlnr.r.crosscheck(x, nsim=19, n_jobs=1).to_frame()
    assert list(table.index[~table["agrees"]]) == ["K", "envelope: bounds"]


@pytest.mark.get
@pytest.mark.parametrize("kind", ["erl", "area", "st"])
def test_get_combines_a_curve_with_a_single_number(kind):
    x, statistic = dlnr.simulate(dlnr.Poisson(2), line(20)), {"K": dlnr.k_function, "n": len}
    ours, theirs = (
        engine.envelope_test(x, statistic=statistic, nsim=39, kind=kind, n_jobs=1)
        for engine in (dlnr, dlnr.r)
    )
    assert theirs.p_value == pytest.approx(ours.p_value)
    for name, part in theirs.parts.items():
        assert_allclose([part.lower, part.upper], [ours.parts[name].lower, ours.parts[name].upper])


@pytest.mark.get
def test_both_engines_leave_a_one_point_pattern_out_of_a_pooled_residual_test():
    cells = [dlnr.simulate(dlnr.Poisson(2), line(10), seed=seed) for seed in (1, 2)]
    fit = dlnr.fit(dlnr.Poisson(), [*cells, dlnr.PointPattern(line(10), 0, [4])], each="rate")
    tests = []
    for engine in (dlnr, dlnr.r):
        with pytest.warns(dlnr.DlnrWarning, match="leaves out.*pattern 2") as caught:
            tests.append(engine.residual_test(fit, nsim=19, kind="erl", n_jobs=1))
        assert caught[0].filename == __file__
    ours, theirs = tests
    assert list(ours.parts) == list(theirs.parts) == ["pattern 0", "pattern 1"]
    assert theirs.p_value == pytest.approx(ours.p_value)
    assert_allclose(theirs.parts["pattern 1"].upper, ours.parts["pattern 1"].upper)
