import json
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import dlnr
from tests.strategies import diamonds, line
from tests.zoo import ZOO, Recovering

REFERENCE = Path(__file__).parent / "reference"
CASES = json.loads((REFERENCE / "get_results.json").read_text())["cases"]


@pytest.mark.parametrize("engine", [dlnr, pytest.param(dlnr.r, marks=pytest.mark.get)])
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['kind']} {case['alternative']}")
def test_envelopes_equal_gets_stored_results(case, engine):
    table = np.loadtxt(REFERENCE / "get_curves.csv", delimiter=",", skiprows=1)
    r, observed, *simulated = table[case["first_row"] :].T
    design = case["kind"], case["alpha"], case["alternative"]
    test = engine.global_envelope(observed, simulated, r, *design)
    assert test.p_value == pytest.approx(case["p_value"], abs=1e-12)
    assert test.p_interval == (case["p_interval"] and pytest.approx(case["p_interval"], abs=1e-12))
    for name in ("lower", "upper", "central"):
        assert_allclose(getattr(test, name), np.array(case[name], float), atol=1e-9)


@pytest.mark.parametrize("kind", ["erl", "cont", "area", "st", "qdir", "unscaled"])
@pytest.mark.parametrize("combined", [False, True])
def test_at_most_5_percent_of_exchangeable_curves_are_rejected(kind, combined):
    curves, rejected = np.random.default_rng(0).normal(size=(100, 2, 6)).cumsum(axis=2), 0
    for k in range(100):
        own, others = curves[k], np.delete(curves, k, axis=0).swapaxes(0, 1)
        pair = (dict(enumerate(own)), dict(enumerate(others))) if combined else (own[0], others[0])
        test = dlnr.global_envelope(*pair, kind=kind)
        rejected += test.rejected
        assert test.rejected or not test.to_frame()["outside"].any()
    assert 4 <= rejected <= 5  # Two curves can tie for fifth place.


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros(3), np.zeros((18, 3))), "Too few simulations: 18 .* at least 19"),
        ((np.zeros(3), np.zeros((3, 99))), "one row per curve"),
        (([0, np.nan], np.zeros((99, 2))), "NaN"),
        ((np.zeros(3), np.zeros((99, 3)), [1, 2]), "but r has"),
        ((np.zeros(3), np.zeros((99, 3)), None, "st", 0.05, "less"), "two-sided only"),
        ((np.zeros(3), np.zeros((99, 3)), None, "rank", 5), "alpha must be"),
    ],
)
def test_bad_curves_are_refused_with_the_cause(arguments, message):
    with pytest.raises(dlnr.DlnrError, match=message):
        dlnr.global_envelope(*arguments)


def test_the_dendrite_is_clustered_from_2_to_150_microns(dendrite):
    test = dlnr.envelope_test(dendrite)
    ((side, first, last),) = test.excursions()
    assert (side, test.p_interval[0], test.engine) == ("above", 0, "built-in")
    assert test.p_interval[1] < 0.01
    assert (first, last) == pytest.approx((2, 150), abs=5)


@pytest.mark.slow
def test_the_result_does_not_depend_on_the_workers(hawkes):
    from distributed import Client, LocalCluster

    def runs(n_jobs):
        poisson, options = dlnr.fit(dlnr.Poisson(), hawkes.pattern), {"nsim": 23, "n_jobs": n_jobs}
        return [
            dlnr.envelope_test(hawkes.pattern, **options).simulated,
            dlnr.residual_test(hawkes, refit=True, **options).simulated,
            dlnr.likelihood_ratio_test(poisson, hawkes, **options).simulated,
            dlnr.simulation_study(sizes=2, runs=4, n_jobs=n_jobs).estimates["estimate"],
        ]

    alone, local = runs(1), runs(2)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        with joblib.parallel_config("dask"):
            remote = runs(-1)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(done) == 2
    assert min(done.values()) > 0
    for expected, *others in zip(alone, local, remote, strict=True):
        for other in others:
            assert_array_equal(other, expected)


def test_any_function_is_a_statistic_and_any_model_a_null():
    x = dlnr.simulate(dlnr.Poisson(2), line(20))
    counts = dlnr.envelope_test(x, dlnr.Poisson(2), len, nsim=999, n_jobs=1).simulated[:, 0]
    assert stats.ttest_1samp(counts, 40).pvalue > 1e-3

    def shortest(x, r):
        return (dlnr.interevent_distances(x)["distance"].to_numpy() < r[:, None]).mean(axis=1)

    test = dlnr.envelope_test(
        x, Recovering(4, 1), shortest, np.array([0.1, 0.2]), 19, "erl", n_jobs=1
    )
    assert test.rejected


def test_simulations_with_too_few_points_are_drawn_again():
    x = dlnr.PointPattern(line(1), 0, [0.2, 0.6])
    assert dlnr.envelope_test(x, r=[1], nsim=99).simulated.min() > 0
    with pytest.raises(dlnr.DlnrError, match="too small 1000 times"):
        dlnr.envelope_test(x, dlnr.Poisson(1e-9), nsim=19)


def test_several_statistics_are_combined_and_marks_are_resampled(dendrite):
    cross = partial(dlnr.k_function, between=("thin", "stubby"))
    test = dlnr.envelope_test(
        dendrite, statistic=[dlnr.directed_k_function, cross], nsim=199, kind="erl"
    )
    assert list(test.parts) == ["directed K", "K (thin to stubby)"]
    part = test.parts["K (thin to stubby)"]
    assert stats.ttest_1samp(part.simulated[:, 100], part.r[100]).pvalue > 1e-3
    assert test.rejected


@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.filterwarnings("ignore::dlnr.DlnrWarning")
def test_a_multitype_fit_is_checked_per_type(refit):
    x = dlnr.simulate(ZOO["multitype"].model, diamonds(60))
    result = dlnr.fit(dlnr.MultitypeHawkes(), x)
    test = dlnr.residual_test(result, refit, nsim=19, n_jobs=1)
    assert list(test.parts) == ["a", "b"]
    own = dlnr.k_function(dlnr.residuals(result.model, x)["b"], test.parts["b"].r)
    assert_allclose(test.parts["b"].observed, own.values, rtol=1e-10)


def test_the_likelihood_ratio_follows_chi_squared_away_from_a_boundary():
    x = dlnr.simulate(dlnr.Poisson(3), line(100))
    small, large = dlnr.fit(dlnr.Poisson(3), x), dlnr.fit(dlnr.Poisson(), x)
    test = dlnr.likelihood_ratio_test(small, large, nsim=499, n_jobs=1)
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1), abs=0.08)
    assert stats.ttest_1samp(test.simulated, 1).pvalue > 1e-3
    with pytest.raises(dlnr.DlnrError, match="special case"):
        dlnr.likelihood_ratio_test(large, small)


def test_a_rank_envelope_too_wide_to_show_its_rejection_warns(dendrite):
    with pytest.warns(dlnr.DlnrWarning, match='kind="erl"'):
        assert not dlnr.envelope_test(dendrite, nsim=99).outside.any()


def test_the_default_residual_test_sees_a_misfit_at_short_range(dendrite):
    network, rejected = dlnr.join_edges(dendrite.network), np.zeros(2, int)
    for seed in range(10):
        x = dlnr.simulate(dlnr.Refractory(dlnr.Poisson(0.35), 0.8, 0.7), network, seed=seed)
        fit, options = dlnr.fit(dlnr.Poisson(), x), {"nsim": 39, "kind": "erl", "n_jobs": 1}
        default = dlnr.residual_test(fit, **options)
        even = dlnr.residual_test(fit, r=np.linspace(0, default.r[-1], 513), **options)
        rejected += default.rejected, even.rejected
    assert rejected[0] >= 8 > rejected[1]
