"""The Cox process against closed forms, and against averages over fields that are drawn whole."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy import integrate, linalg, special, stats

import dlnr
from dlnr.geometry.cut import cut_at_points
from tests import slow
from tests.strategies import line, patterns, rescale, shuffle_edges, split_edge
from tests.zoo import nearest_ancestor

TREES = ["out-tree", "in-tree", "polytree"]
TREND = dlnr.LogLinear("distance", {"intercept": 0.1, "distance": -0.15})
MODELS = {
    "plain": dlnr.Cox(0.9, 0.6, 0.4),
    "trend": dlnr.Cox(TREND, 0.6, 0.4),
    "refractory": dlnr.Refractory(dlnr.Cox(0.9, 0.6, 0.4), 0.7, 0.25),
    "refractory trend": dlnr.Refractory(dlnr.Cox(TREND, 0.6, 0.4), 0.7, 0.25),
}
every_model = pytest.mark.parametrize("name", MODELS)


def without_field(name, x, places):
    edge, offset = map(np.array, zip(*places, strict=True))
    rates = TREND(dlnr.Places(x.network, edge, offset)) if "trend" in name else 0.9 + 0 * offset
    if "refractory" not in name:
        return rates
    return rates * (1 - 0.7 * np.exp(-np.array([nearest_ancestor(x, u) for u in places]) / 0.25))


def by_averaging(name, x, sigma=0.6, kappa=0.4):
    """Draw the field at the points and at quadrature nodes, from its whole covariance matrix."""
    nodes, weights = np.polynomial.legendre.leggauss(20)
    places, widths = [], []
    for edge, length in enumerate(x.network.lengths):
        knots = np.unique([0, length, *x.offset[x.edge == edge]])
        for a, b in pairwise(knots):
            places += [(edge, a + (b - a) * (t + 1) / 2) for t in nodes]
            widths += list((b - a) * weights / 2)
    places = slow.places(x) + places
    covariance = np.exp(-kappa * slow.undirected_distances(x.network, places, places))
    values, vectors = linalg.eigh(covariance)
    factor = (vectors * np.sqrt(values.clip(0)))[:, ::-1]
    rates, n = without_field(name, x, places), len(x)
    masses, counts = np.append(np.zeros(n), widths), np.arange(len(places)) < n

    def rate(normal):
        return np.exp(sigma * normal @ factor.T - sigma**2 / 2) * rates

    # The draws come from a wide normal around the posterior's mode, and are weighed to make up.
    mode = np.zeros(len(places))
    for _ in range(10):
        hessian = np.eye(len(mode)) + sigma**2 * factor.T * (masses * rate(mode)) @ factor
        mode += linalg.solve(hessian, sigma * (counts - masses * rate(mode)) @ factor - mode)
    eigenvalues, axes = linalg.eigh(hessian)
    spread = eigenvalues[::-1] ** -0.4
    standard = special.ndtri(stats.qmc.Sobol(len(places), seed=1).random(2**14))
    normal = mode + standard * spread @ axes[:, ::-1].T
    weights = (standard**2 - normal**2).sum(axis=1) / 2 + np.log(spread).sum()
    field = rate(normal)
    return field[:, :n], np.log(field[:, :n]).sum(axis=1) - field @ masses + weights


@every_model
@settings(max_examples=4)
@given(x=patterns(TREES))
def test_the_likelihood_is_the_mean_of_poissons_over_whole_fields(name, x):
    logs = by_averaging(name, x := x[:6])[1]
    shares = np.exp(logs - logs.max())
    error = shares.std() / shares.mean() / np.sqrt(len(logs))
    expected = logs.max() + np.log(shares.mean())
    assert error < 0.005
    assert dlnr.log_likelihood(MODELS[name], x) == pytest.approx(expected, abs=3 * error + 1e-3)


@pytest.mark.parametrize("name", ["plain", "refractory trend"])
@settings(max_examples=2)
@given(x=patterns(TREES))
def test_the_posterior_is_that_of_whole_fields_weighed_by_their_likelihood(name, x):
    rates, logs = by_averaging(name, x := x[:6])
    rates *= without_field(name.replace("refractory", ""), x, slow.places(x))
    rates /= without_field(name, x, slow.places(x))
    weights = special.softmax(logs)
    table = dlnr.posterior_rate(MODELS[name], x, x.edge, x.offset, level=0.8)
    assert_allclose(table["mean"], weights @ rates, rtol=0.02)
    for end, share in ("lower", 0.1), ("upper", 0.9):
        assert_allclose(weights @ (rates < table[end].to_numpy()), share, atol=0.01)


@pytest.mark.parametrize(("sigma", "count"), [(0.3, 40), (1, 0), (1, 400), (2.5, 7), (0.2, 150)])
def test_a_field_that_never_changes_gives_the_poisson_lognormal(sigma, count):
    def integrand(z):
        log_rate = sigma * z - sigma**2 / 2
        return count * log_rate - 40 * np.exp(log_rate) + stats.norm.logpdf(z)

    z = np.linspace(-12, 12, 200_001)
    expected = special.logsumexp(integrand(z)) + np.log(z[1] - z[0])
    x = dlnr.PointPattern(line(40), np.zeros(count), np.linspace(1, 39, count))
    assert dlnr.log_likelihood(dlnr.Cox(1, sigma, 1e-11), x) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("model", [dlnr.Cox(70, 3, 0.01), dlnr.Cox(3, 1.5, 0.03)], ids=repr)
def test_a_bare_trunk_with_crowded_twigs_is_not_lost_in_rounding(model):
    """The slow version takes short steps with the field's own transitions, which are positive."""
    step, z, rng = 0.05, np.linspace(-7, 7, 701), np.random.default_rng(1)
    counts = [np.zeros(1601, int), *(rng.poisson(0.3, 41) * (np.arange(41) > 0) for _ in range(12))]
    rate, memory = model.mu * np.exp(model.sigma * (z - model.sigma / 2)), -model.kappa * step / 4
    move = stats.norm.pdf(z, np.exp(memory) * z[:, None], np.sqrt(-np.expm1(2 * memory)))
    move /= move.sum(axis=1, keepdims=True)
    idle, expected, joint = np.exp(-rate * step / 8), 0.0, stats.norm.pdf(z) * (z[1] - z[0])
    move = np.linalg.matrix_power(idle[:, None] * move * idle + 1e-70, 4)
    for along in counts:
        message = np.ones(len(z))
        for count in along[:0:-1]:
            message = move @ (rate**count * message)
            expected, message = expected + np.log(message.max()), message / message.max()
        joint *= message
    star = dlnr.Network(None, [[0, k] for k in range(1, 14)], [80, *[2] * 12])
    edge = np.repeat(np.arange(13), [along.sum() for along in counts])
    offset = np.concatenate([np.repeat(np.arange(len(c)) * step, c) for c in counts])
    x = dlnr.PointPattern(star, edge, offset)
    assert dlnr.log_likelihood(model, x) == pytest.approx(expected + np.log(joint.sum()), abs=3e-3)
    beside = [model.with_values({"mu": model.mu + h}) for h in (0, 1e-9, 2e-9)]
    assert np.ptp([one.score(cut_at_points(x))[0] for one in beside]) < 1e-6


def test_a_pair_of_points_at_a_low_rate_shows_the_pair_correlation():
    x = dlnr.PointPattern(line(5), 0, [1, 3])
    value = dlnr.log_likelihood(dlnr.Cox(1e-9, 0.8, 0.3), x)
    assert value == pytest.approx(2 * np.log(1e-9) + 0.64 * np.exp(-0.6), abs=1e-3)


@settings(max_examples=10)
@given(patterns())
def test_without_a_field_it_is_poisson(x):
    for mu in (0.9, TREND):
        pairs = [(dlnr.Cox(mu, 0, 1), dlnr.Poisson(mu))]
        pairs.append(tuple(dlnr.Refractory(model, 0.7, 0.25) for model in pairs[0]))
        for cox, poisson in pairs:
            assert dlnr.log_likelihood(cox, x) == pytest.approx(
                dlnr.log_likelihood(poisson, x), abs=2e-3
            )


@settings(max_examples=15)
@given(patterns(whole_lengths=[False]))
def test_edge_order_splitting_and_the_unit_leave_the_likelihood_unchanged(x):
    value = dlnr.log_likelihood(MODELS["plain"], x)
    for y in (shuffle_edges(x), split_edge(x), x[::-1]):
        assert dlnr.log_likelihood(MODELS["plain"], y) == pytest.approx(value, abs=1e-5)
    scaled = dlnr.log_likelihood(dlnr.Cox(0.9e-4, 0.6, 0.4e-4), rescale(x, 1e4))
    assert scaled + len(x) * np.log(1e4) == pytest.approx(value, abs=1e-5)


@settings(max_examples=10)
@given(patterns(TREES))
def test_the_directions_do_not_matter(x):
    values = [dlnr.log_likelihood(MODELS["plain"], y) for y in (x, dlnr.orient(x, 1, "toward"))]
    assert_allclose(*values, atol=1e-5)


def test_a_loop_is_opened_at_the_end_of_its_longest_branch_and_parts_are_independent():
    lengths, at = [1, 2, 3, 1.5, 4], ([0, 1, 2, 2, 3, 4], [0.5, 1.9, 0.2, 2.9, 0.1, 2])
    looped = dlnr.Network(None, [[0, 1], [1, 2], [1, 2], [2, 3], [4, 5]], lengths)
    opened = dlnr.Network(None, [[0, 1], [1, 2], [1, 4], [2, 3]], lengths[:4])
    apart = [dlnr.PointPattern(opened, at[0][:5], at[1][:5]), dlnr.PointPattern(line(4), 0, 2)]
    values = [
        dlnr.log_likelihood(MODELS["plain"], x) for x in (dlnr.PointPattern(looped, *at), apart)
    ]
    assert_allclose(*values, atol=1e-4)


@every_model
@settings(max_examples=4)
@given(x=patterns())
def test_analytic_derivatives_equal_differences(name, x):
    model, cut = MODELS[name], cut_at_points(x)
    gradient = model.score(cut)[1]
    assert gradient.keys() == model.parameters().keys()
    for key, item in model.parameters().items():
        above, below = (
            model.with_values({key: item.value + h}).score(cut)[0] for h in (1e-6, -1e-6)
        )
        assert_allclose(gradient[key], (above - below) / 2e-6, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("sigma", [0.3, 1, 2])
@pytest.mark.parametrize("kappa", [0.003, 0.05, 1])
def test_the_fits_own_likelihood_is_right_to_a_hundredth_per_thousand_points(
    dendrite, sigma, kappa
):
    model = dlnr.Cox(0.3, sigma, kappa)
    cut = cut_at_points(dlnr.simulate(model, dendrite.network))
    fine = replace(model.hidden_rate(), fineness=2).score(cut)[0]
    assert abs(model.score(cut)[0] - fine) < 1e-5 * len(cut.pattern)


def test_the_dendrite_has_its_independently_computed_fits(dendrite):
    expected = [
        (dlnr.Cox(), "0.274 0.482 0.0252", -1231.109, 1e-3),
        (dlnr.Refractory(dlnr.Cox()), "0.344 0.683 0.054 0.613 1.04", -1222.50, 1e-2),
        (
            dlnr.Refractory(dlnr.Hawkes()),
            "0.13746 0.80453 0.16927 0.62221 1.40468",
            -1225.0920,
            1e-4,
        ),
    ]
    for model, estimates, maximum, precision in expected:
        result = dlnr.fit(model, dendrite)
        assert result.status == "converged"
        assert result.log_likelihood == pytest.approx(maximum, abs=precision)
        assert dlnr.log_likelihood(result, dendrite) == result.log_likelihood
        for found, digits in zip(result.estimates, estimates.split(), strict=True):
            assert found == pytest.approx(
                float(digits), abs=1.5 * 10.0 ** -len(digits.split(".")[1])
            )


def test_counts_have_the_mean_and_the_covariance_of_the_field():
    network = dlnr.Network(None, [[1, 0], [1, 2], [3, 4]], [2, 3, 2])
    model, rng = dlnr.Cox(lambda u: 2 + u.offset, 0.7, 0.5), np.random.default_rng(1)
    draw = model.sampler(network, "inverse")
    counts = np.array([np.bincount(draw(rng, 10_000).edge, minlength=3) for _ in range(4000)])

    def covariance(first, second, distance):
        def excess(s, t):
            return (2 + s) * (2 + t) * np.expm1(0.49 * np.exp(-0.5 * distance(s, t)))

        return integrate.dblquad(excess, 0, first, 0, second, epsabs=1e-3)[0]

    a, b, c = (counts - [6, 10.5, 6]).T
    within = 10.5 + covariance(3, 3, lambda s, t: abs(s - t))
    for sample, mean in (
        (a, 0),
        (b, 0),
        (b * b, within),
        (a * b, covariance(2, 3, np.add)),
        (a * c, 0),
    ):
        assert stats.ttest_1samp(sample, mean).pvalue > 1e-3


@every_model
def test_the_score_of_simulated_patterns_has_mean_zero(name):
    """This holds only if the simulator and the likelihood describe the same process."""
    network = dlnr.Network(None, [[0, 1], [1, 2], [1, 2], [3, 2], [2, 4]], [3, 2, 4, 3, 5])
    model, rng = MODELS[name], np.random.default_rng(1)
    draw = model.sampler(network, "inverse")
    scores = [list(model.score(cut_at_points(draw(rng, 1000)))[1].values()) for _ in range(500)]
    assert stats.ttest_1samp(scores, 0).pvalue.min() > 1e-3


@pytest.mark.filterwarnings("ignore::dlnr.DlnrWarning")
def test_even_points_put_sigma_on_the_boundary():
    result = dlnr.fit(dlnr.Cox(), dlnr.PointPattern(line(50), 0, np.arange(50) + 0.2))
    assert (result.status, result.on_boundary) == ("boundary", ("sigma",))
    assert result.log_likelihood == pytest.approx(-50)


@pytest.mark.parametrize(
    "model",
    [
        MODELS["plain"],
        MODELS["refractory"],
        dlnr.Marked(MODELS["plain"], dlnr.CategoricalMarks("type", {"a": 1.0})),
    ],
    ids=["plain", "refractory", "marked"],
)
def test_what_needs_a_conditional_intensity_is_refused(model):
    x = dlnr.simulate(model, line(30))
    assert not isinstance(MODELS["plain"], dlnr.Model)
    for ask in (
        lambda: dlnr.intensity(model, x, 0, 1),
        lambda: dlnr.integrated_intensity(model, x),
        lambda: dlnr.residuals(model, x),
        lambda: dlnr.gap_test(dlnr.fit(model, x)),
        lambda: dlnr.interevent_qq(dlnr.fit(model, x)),
    ):
        with pytest.raises(dlnr.InputError, match="no conditional intensity.*posterior_rate"):
            ask()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda x: dlnr.Cox(sigma=-1), "sigma must be"),
        (lambda x: dlnr.Refractory(dlnr.Cox(), 1.5), "depth must be a number from 0 to 1"),
        (lambda x: dlnr.Refractory(dlnr.MultitypeHawkes()), "without marks"),
        (lambda x: dlnr.Refractory(dlnr.Cox), "call it"),
        (lambda x: dlnr.Refractory(MODELS["refractory"]), "refractory already"),
        (lambda x: dlnr.posterior_rate(dlnr.Poisson(1), x, 0, 1), "no hidden rate"),
        (lambda x: dlnr.log_likelihood(dlnr.Cox(1, 40, 1), x), "varies too much"),
        (lambda x: dlnr.log_likelihood(dlnr.Cox(TREND, 1, 1e12), x), "too fast"),
        (lambda x: dlnr.simulate(dlnr.Cox(1, 1, 1e12), x.network), "too fast"),
        (lambda x: dlnr.simulate(dlnr.Cox(1e30, 1, 1), x.network), "explodes"),
    ],
)
def test_bad_input_is_refused_with_the_cause(ask, message):
    with pytest.raises(dlnr.DlnrError, match=message):
        ask(dlnr.PointPattern(line(5), 0, [1, 3]))


def test_the_check_of_a_cox_fit_sees_the_repulsion_that_it_lacks(dendrite):
    x = dlnr.join_edges(dendrite)
    tests = [
        dlnr.residual_test(dlnr.fit(model, x), nsim=199, kind="erl", n_jobs=1)
        for model in (dlnr.Cox(), dlnr.Refractory(dlnr.Cox()))
    ]
    assert [test.rejected for test in tests] == [True, False]
    side, first, _ = tests[0].excursions()[0]
    assert (side, first < 0.5) == ("below", True)


@pytest.mark.filterwarnings("ignore::dlnr.DlnrWarning")
def test_a_refractory_fit_to_poisson_points_does_not_run_off_with_its_reach(dendrite):
    x = dlnr.simulate(dlnr.Poisson(0.29), dlnr.join_edges(dendrite.network), seed=5)
    found = dlnr.fit(dlnr.Refractory(dlnr.Cox()), x)
    assert found.params["reach"] <= 10.001 * x.network.total_length / len(x)
    assert found.log_likelihood >= dlnr.fit(dlnr.Cox(), x).log_likelihood - 0.01


def test_a_fit_that_cannot_compute_the_field_does_not_claim_that_there_is_none(monkeypatch):
    x, score = dlnr.simulate(dlnr.Cox(1, 1.5, 0.1), line(300)), dlnr.Cox.score
    monkeypatch.setattr(dlnr.Cox, "score", lambda m, c: (np.nan, {}) if m.sigma else score(m, c))
    with pytest.warns(dlnr.DlnrWarning, match="did not converge"):
        assert dlnr.fit(dlnr.Cox(), x).params["sigma"] == 0
