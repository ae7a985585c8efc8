import warnings

import numpy as np
import pytest
from scipy import optimize, stats

import dlnr
from tests.strategies import line
from tests.zoo import Recovering

E = dlnr.Exponential
FORK = dlnr.Network(None, [[0, 1], [1, 2], [1, 3]], [150, 100, 100])
pytestmark = pytest.mark.filterwarnings("ignore::dlnr.DlnrWarning")


def cells(rates, alpha=0.4, network=FORK):
    return [
        dlnr.simulate(dlnr.Hawkes(mu, alpha, E(1)), network, seed=k) for k, mu in enumerate(rates)
    ]


def said(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        dlnr.fit(*arguments, **options)
    return " ".join(str(one.message) for one in caught)


@pytest.fixture(scope="module")
def fit():
    return dlnr.fit(dlnr.Hawkes(), cells([0.3, 0.5, 0.8]), each="mu")


def joint(fit, values):
    alpha, kappa, *rates = values
    pairs = zip(rates, fit.patterns, strict=True)
    return sum(dlnr.log_likelihood(dlnr.Hawkes(mu, alpha, E(kappa)), x) for mu, x in pairs)


def test_own_poisson_rates_are_counts_over_lengths_even_without_points():
    patterns = [dlnr.PointPattern(line(10.0), 0, np.linspace(1, 9, n)) for n in (0, 4, 90)]
    found = dlnr.fit(dlnr.Poisson(), patterns, each="mu")
    own = found.own_frame()
    assert own["estimate"].tolist() == pytest.approx([0, 0.4, 9], rel=1e-5)
    assert own["stderr"].tolist() == pytest.approx([np.nan, 0.2, 0.9**0.5], rel=1e-3, nan_ok=True)
    assert (found.params, found.status, found.n_parameters) == ({}, "converged", 3)
    assert "own rate, from 0 to 9" in found.summary()


def test_the_estimates_and_errors_are_those_of_one_joint_problem(fit):
    best = optimize.minimize(lambda z: -joint(fit, np.exp(z)), np.log([0.5] * 5))
    values = np.append(fit.estimates, fit.own_estimates)
    assert values == pytest.approx(np.exp(best.x), rel=1e-3)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert fit.log_likelihood == pytest.approx(dlnr.log_likelihood(fit, fit.patterns))
    steps = 1e-4 * np.eye(5)
    hessian = [
        [
            sum(s * t * joint(fit, values + s * a + t * b) for s in (1, -1) for t in (1, -1)) / 4e-8
            for b in steps
        ]
        for a in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(-np.array(hessian))))
    assert [*fit.stderr.values(), *fit.own_stderr[:, 0]] == pytest.approx(errors, rel=2e-3)
    assert fit.aic == pytest.approx(10 + 2 * best.fun)


def test_owning_every_parameter_is_fitting_each_alone():
    patterns = cells([0.3, 0.8])
    apart = sum(dlnr.fit(dlnr.Hawkes(), x).log_likelihood for x in patterns)
    together = dlnr.fit(dlnr.Hawkes(), patterns, each=["mu", "alpha", "kappa"])
    assert together.log_likelihood == pytest.approx(apart, abs=1e-6)


def test_weak_clustering_is_found_behind_rates_that_differ_greatly():
    rng = np.random.default_rng(0)
    models = (dlnr.Hawkes(0.4 * rng.lognormal(0, 0.6), 0.06, E(3)) for _ in range(20))
    patterns = [dlnr.simulate(model, line(100.0), seed=rng) for model in models]
    held = dlnr.fit(dlnr.Hawkes(kernel=E(3)), patterns, each="mu")
    assert dlnr.fit(dlnr.Hawkes(), patterns, each="mu").log_likelihood >= held.log_likelihood


def test_a_pattern_without_points_changes_nothing_and_is_not_tested(fit):
    patterns = [*fit.patterns, dlnr.PointPattern(FORK, [], [])]
    more = dlnr.fit(dlnr.Hawkes(), patterns, each="mu")
    assert more.params == pytest.approx(fit.params, rel=1e-4)
    assert dlnr.fit(dlnr.Hawkes(kernel=E(1)), patterns[2:], each=["mu", "alpha"]).converged
    with pytest.warns(dlnr.DlnrWarning, match="under 5 points: 'pattern 3'"):
        assert len(dlnr.residual_test(more, nsim=19, kind="erl", n_jobs=1).parts) == 3


TREND = dlnr.LogLinear("distance")


@pytest.mark.parametrize(
    ("model", "each"),
    [
        (dlnr.Poisson(TREND), "mu"),
        (dlnr.Poisson(TREND), "distance"),
        (dlnr.Hawkes(TREND), "mu"),
        (dlnr.Hawkes(), "alpha"),
        (dlnr.NonlinearHawkes(), "mu"),
        (dlnr.SelfCorrecting(baseline=None), "baseline"),
        (dlnr.Refractory(dlnr.Poisson()), "rate"),
        (dlnr.Cox(), "mu"),
        (dlnr.MultitypeHawkes(), "mu"),
        (dlnr.Marked(dlnr.Hawkes(), dlnr.CategoricalMarks("type")), "mu"),
        (Recovering(recovery=0.1), "rate"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_copies_of_a_pattern_get_that_patterns_own_fit(model, each):
    x = cells([0.4], network=line(120.0))[0]
    x = x.with_mark("type", np.random.default_rng(1).choice(["a", "b"], len(x)))
    alone, twice = dlnr.fit(model, x), dlnr.fit(model, [x, x], each=each)
    assert twice.log_likelihood == pytest.approx(2 * alone.log_likelihood, abs=5e-3)
    assert twice.n_parameters == len(alone.estimated) + len(twice.each)
    assert set(twice.params) == set(alone.params) - set(twice.each)
    assert "Each pattern has its own" in twice.summary()


def test_an_own_slope_leaves_the_intercept_shared():
    slopes = (-0.004, 0.003)
    truths = [dlnr.Poisson(TREND.with_values({"intercept": 0, "distance": b})) for b in slopes]
    patterns = [dlnr.simulate(truth, FORK) for truth in truths]
    found = dlnr.fit(dlnr.Poisson(TREND), patterns, each="distance")
    assert found.log_likelihood == pytest.approx(dlnr.log_likelihood(found, patterns))
    assert (np.abs(found.own_estimates[:, 0] - slopes) < 3 * found.own_stderr[:, 0]).all()


def test_a_profile_interval_ends_where_the_likelihood_has_fallen(fit):
    for end in dlnr.profile_intervals(fit, "alpha").loc["alpha", ["lower", "upper"]]:
        held = dlnr.fit(dlnr.Hawkes(alpha=end), fit.patterns, each="mu")
        assert 2 * (fit.log_likelihood - held.log_likelihood) == pytest.approx(3.8415, abs=1e-3)


def test_own_rates_can_be_compared_and_tested(fit):
    pooled = dlnr.fit(dlnr.Hawkes(), fit.patterns)
    assert dlnr.compare({"one": pooled, "own": fit})["parameters"].to_dict() == {"own": 5, "one": 3}
    ratio = dlnr.likelihood_ratio_test(pooled, fit, nsim=19, n_jobs=1)
    assert ratio.p_value == 0.05
    assert 0.5 < ratio.simulated.mean() < 5  # Chi-squared with 2 degrees of freedom.
    assert not dlnr.residual_test(fit, nsim=39, kind="erl", n_jobs=1).rejected
    assert dlnr.gap_test(fit).p_value > 0.05


def test_each_pattern_is_judged_by_its_own_model(fit):
    for x in fit.patterns[::-1]:
        mass = dlnr.residuals(fit, x).network.total_length
        assert mass == pytest.approx(len(x), rel=0.15)
    with pytest.raises(dlnr.InputError, match=r"fit.models\[k\]"):
        dlnr.simulate(fit, FORK)
    assert len(dlnr.plot(fit).figure.axes) >= 3


def test_a_poisson_rates_error_for_subjects_has_its_closed_form():
    counts = np.array([10, 20, 45, 30, 12, 80])
    patterns = [dlnr.PointPattern(line(10.0), 0, np.linspace(1, 9, n)) for n in counts]
    row = dlnr.fit(dlnr.Poisson(), patterns, subject=list("aabbcc")).to_frame().loc["rate"]
    rate, own = counts.mean() / 10, counts.reshape(3, 2).sum(axis=1)
    steps = (own / rate - 20) * rate**2 / (counts.sum() - own)
    assert row.stderr == pytest.approx(steps.std() * 2**0.5, rel=1e-4)
    assert row.upper - rate == pytest.approx(stats.t.ppf(0.975, 2) * row.stderr)


def test_errors_for_subjects_are_close_to_those_of_leaving_each_out():
    patterns, model = cells(np.linspace(0.5, 1, 12)), dlnr.Hawkes(kernel=E(1))
    found = dlnr.fit(model, patterns * 2, each="mu", subject=[*range(12)] * 2)
    without = [patterns[:k] + patterns[k + 1 :] for k in range(12)]
    estimates = np.array([dlnr.fit(model, rest, each="mu").estimates for rest in without])
    assert found.stderr["alpha"] == pytest.approx(estimates.std() * 11**0.5, rel=0.1)


def test_one_rate_for_all_warns_only_if_the_rates_differ():
    assert 'each="mu"' in said(dlnr.Hawkes(), cells([0.5, 0.6, 0.7, 0.8, 1, 1.1], alpha=0))
    assert 'each="rate"' in said(dlnr.Poisson(), cells([0.5, 1], alpha=0))
    assert said(dlnr.Hawkes(), cells([0.3] * 8, alpha=0.6)) == ""  # Its counts vary by themselves.


def test_short_patterns_are_warned_of_with_their_bias(fit):
    short = dlnr.fit(dlnr.Hawkes(kernel=E(1)), cells([0.5] * 80, network=line(30.0)), each="mu")
    alpha = short.to_frame().loc["alpha"]
    assert alpha.upper < 0.4
    assert abs(alpha.estimate - alpha.bias - 0.4) < 2 * alpha.stderr
    assert "biases the shared ones: alpha by about -0." in short.problems[0]
    assert fit.problems == ()


def test_a_fit_with_own_values_is_saved_whole(fit, tmp_path):
    dlnr.save(fit, tmp_path / "fit.dlnr")
    again = dlnr.load(tmp_path / "fit.dlnr")
    assert again.summary() == fit.summary()
    assert again.own_frame().equals(fit.own_frame())
    assert dlnr.fit(again, again.patterns).each == ("mu",)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (dlnr.Hawkes(), {"each": "beta"}, "no free parameter 'beta'"),
        (dlnr.Hawkes(mu=1), {"each": "mu"}, "fixed at 1"),
        (dlnr.Hawkes(), {"each": True}, "names of parameters"),
        (dlnr.Hawkes(), {"subject": ["a"]}, "1 label for 2 patterns"),
        (dlnr.Hawkes(), {"subject": ["a", "a"]}, "two subjects"),
    ],
)
def test_bad_arguments_are_named(model, options, message):
    with pytest.raises(dlnr.InputError, match=message):
        dlnr.fit(model, cells([0.3, 0.3]), **options)


@pytest.mark.filterwarnings("ignore::dlnr.DlnrWarning")
@pytest.mark.parametrize(
    "kind", [dlnr.Poisson, dlnr.Hawkes, lambda rate: dlnr.Refractory(dlnr.Poisson(rate), 0.5, 1)]
)
def test_a_covariate_called_baseline_is_not_the_rate(dendrite, kind):
    covariates, patterns = {"baseline": "distance"}, [dendrite, dendrite[::2]]
    assert dlnr.fit(kind(dlnr.LogLinear(covariates)), patterns, each="mu").each == ("intercept",)
    with pytest.raises(dlnr.InputError, match="no free parameter 'mu'"):
        dlnr.fit(kind(dlnr.LogLinear(covariates, {"intercept": -1})), patterns, each="mu")
