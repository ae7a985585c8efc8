import warnings
from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import dlnr
from dlnr.inference import newton
from tests.multistart import highest
from tests.strategies import diamonds, line, rescale
from tests.zoo import ZOO, Recovering


def test_the_dendrite_has_its_independently_computed_estimates(dendrite, hawkes):
    poisson = dlnr.fit(dlnr.Poisson(), dendrite)
    assert f"{poisson.params['rate']:.7f} {poisson.log_likelihood:.6f}" == "0.2927102 -1261.371948"
    assert [f"{v:.6g}" for v in hawkes.params.values()] == ["0.110723", "0.596433", "0.0425737"]
    assert f"{hawkes.log_likelihood:.6f}" == "-1231.533813"
    assert f"{dlnr.residuals(hawkes.model, dendrite).network.total_length:.3f}" == "566.000"
    assert poisson.stderr["rate"] == pytest.approx(np.sqrt(566) / 1933.653, rel=1e-5)


def test_the_fit_equals_a_slow_obvious_one(dendrite, hawkes):
    network, x = dendrite.network, dendrite
    above = dict(zip(network.edges[:, 1], range(network.n_edges), strict=True))
    to_start = np.full((network.n_edges, len(x)), np.inf)  # From each point to each edge's start.
    for edge in range(network.n_edges):
        passed, up = 0.0, edge
        while (up := above.get(network.edges[up, 0])) is not None:
            passed += network.lengths[up]
            to_start[edge, x.edge == up] = passed - x.offset[x.edge == up]
    gap = np.where(x.edge[:, None] == x.edge, -x.offset, to_start[x.edge]) + x.offset[:, None]
    gap[gap <= 0] = np.inf

    def loss(theta):
        mu, alpha, kappa = theta
        inherited = np.exp(-kappa * to_start).sum(axis=1) * (1 - np.exp(-kappa * network.lengths))
        own = 1 - np.exp(-kappa * (network.lengths[x.edge] - x.offset))
        at_points = mu + alpha * kappa * np.exp(-kappa * gap).sum(axis=1)
        return (
            mu * network.total_length
            + alpha * (inherited.sum() + own.sum())
            - np.log(at_points).sum()
        )

    options = {"xatol": 1e-7, "fatol": 1e-10}
    best = optimize.minimize(loss, [0.1, 0.5, 0.05], method="Nelder-Mead", options=options)
    assert_allclose(hawkes.estimates, best.x, rtol=1e-5)
    assert_allclose(hawkes.log_likelihood, -best.fun, atol=1e-8)
    steps = np.diag(1e-3 * best.x)
    hessian = [
        [sum(s * t * loss(best.x + s * a + t * b) for s in (1, -1) for t in (1, -1)) for a in steps]
        for b in steps
    ] / (4 * np.outer(steps.diagonal(), steps.diagonal()))
    assert_allclose(hawkes.covariance, np.linalg.inv(hessian), rtol=1e-3)


def broom(handles, length):
    """Many short branches from one root, each of which splits and meets again."""
    k = 1 + 3 * np.arange(handles)
    edges = np.column_stack([0 * k, k, k, k + 1, k, k + 1, k + 1, k + 2]).reshape(-1, 2)
    return dlnr.Network(None, edges, np.tile([1, 0.7, 1.1, 1.2], handles) * length / 4)


BY_QUADRATURE = ("refractory hawkes gamma split", "nonlinear gamma", "refractory self-correcting")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name in BY_QUADRATURE))
        for name in ZOO
        if ZOO[name].model.parameters() and "flat" not in name
    ],
)
def test_a_fit_recovers_the_parameters(name):
    model = ZOO[name].model
    truth = {key: item.value for key, item in model.parameters().items()}
    size = {"user's": 30, "nonlinear gamma": 15, "refractory hawkes gamma split": 20}.get(name, 300)
    x = dlnr.simulate(model, broom(size, 8), seed=2)
    result = dlnr.fit(model.with_values(dict.fromkeys(truth)), x)
    assert result.status == "converged"
    ratio = 2 * (result.log_likelihood - dlnr.log_likelihood(model, x))
    assert 0 <= ratio < stats.chi2.isf(1e-3, len(truth))


@pytest.mark.parametrize("name", ["hawkes", "hawkes split", "self-correcting"])
def test_wald_intervals_cover_at_their_level(name):
    model, network, rng = ZOO[name].model, broom(200, 8), np.random.default_rng(1)
    truth = np.array([item.value for item in model.parameters().values()])
    free, covered = model.with_values(dict.fromkeys(model.parameters())), 0
    for _ in range(200):
        result = dlnr.fit(free, dlnr.simulate(model, network, seed=rng))
        covered += np.abs(result.estimates - truth) < 1.96 * np.array(list(result.stderr.values()))
    assert min(stats.binomtest(int(k), 200, 0.95).pvalue for k in covered) > 1e-3


@pytest.mark.parametrize("factor", [1e-6, 1e6])
@pytest.mark.parametrize(
    ("model", "powers"),
    [
        (dlnr.Hawkes(), {"mu": -1, "alpha": 0, "kappa": -1}),
        (dlnr.Hawkes(kernel=dlnr.PowerLaw(2)), {"mu": -1, "alpha": 0, "scale": 1}),
        (dlnr.NonlinearHawkes(), {"alpha": 1, "kappa": -1}),
        (dlnr.Hawkes(dlnr.LogLinear("distance")), {"distance": -1, "alpha": 0, "kappa": -1}),
    ],
)
def test_the_fit_does_not_depend_on_the_unit(dendrite, model, powers, factor):
    x = dlnr.join_edges(dendrite)
    plain, scaled = dlnr.fit(model, x), dlnr.fit(model, rescale(x, factor))
    for name, power in powers.items():
        assert scaled.params[name] == pytest.approx(plain.params[name] * factor**power, rel=1e-5)
        assert scaled.stderr[name] == pytest.approx(plain.stderr[name] * factor**power, rel=1e-3)


def test_a_free_baseline_makes_the_self_correcting_fit_independent_of_the_unit():
    x = dlnr.simulate(dlnr.SelfCorrecting(0.6, 0.3), broom(20, 10))
    plain, scaled = (dlnr.fit(dlnr.SelfCorrecting(baseline=None), y) for y in (x, rescale(x, 1e5)))
    assert_allclose(scaled.estimates, plain.estimates * [1e-5, 1, 1] - [0, 0, np.log(1e5)], 1e-6)


def test_standard_errors_hold_along_the_narrow_ridge_of_a_long_line():
    x = dlnr.simulate(dlnr.SelfCorrecting(0.4, 0.1), line(20_000))
    result = dlnr.fit(dlnr.SelfCorrecting(), x)
    (mu, alpha), knots = result.estimates, np.concatenate([[0], x.offset, [20_000]])
    nodes, weights = np.polynomial.legendre.leggauss(12)
    t = knots[:-1, None] + np.diff(knots)[:, None] * (nodes + 1) / 2
    count = np.arange(len(t))[:, None] + 0 * t
    mass = np.exp(mu * t - alpha * count) * np.diff(knots)[:, None] * weights / 2
    design = np.sqrt(mass.ravel())[:, None] * np.column_stack([t.ravel(), -count.ravel()])
    expected = np.linalg.norm(np.linalg.inv(np.linalg.qr(design, "r")), axis=1)
    assert_allclose(list(result.stderr.values()), expected, rtol=1e-2)


def test_given_parameters_stay_fixed(dendrite, hawkes):
    marginal = dlnr.fit(hawkes.model.with_values({"alpha": None}), dendrite)
    assert_allclose(list(marginal.params.values()), hawkes.estimates, rtol=1e-7)
    assert list(marginal.stderr) == ["alpha"]
    assert marginal.aic == pytest.approx(hawkes.aic - 4)


def test_two_copies_of_a_pattern_double_the_information(dendrite, hawkes):
    both = dlnr.fit(dlnr.Hawkes(), [dendrite, dlnr.join_edges(dendrite)])
    assert_allclose(both.estimates, hawkes.estimates, rtol=1e-6)
    assert_allclose(both.covariance, hawkes.covariance / 2, rtol=1e-3)


def test_the_three_type_model_fits_the_dendrite_and_contains_the_plain_one(dendrite, hawkes):
    with pytest.warns(dlnr.DlnrWarning, match="boundary"):
        full = dlnr.fit(dlnr.MultitypeHawkes(), dendrite)
    assert full.converged
    for stretched in dlnr.residuals(full.model, dendrite).values():
        assert stretched.network.total_length == pytest.approx(len(stretched), rel=1e-6)
    shared = dlnr.fit(dlnr.MultitypeHawkes("all", "all"), dendrite)
    assert_allclose(shared.estimates * [3, 3, 1], hawkes.estimates, rtol=1e-6)
    assert shared.log_likelihood == pytest.approx(hawkes.log_likelihood - 566 * np.log(3))


def test_categories_of_edges_give_one_rate_each():
    data = {"kind": ["apical", "basal", "basal"]}
    network = dlnr.Network(None, [[0, 1], [0, 2], [2, 3]], [10, 2, 3], edge_data=data)
    x = dlnr.PointPattern(network, [0, 0, 1, 2, 2, 2], np.linspace(0.5, 1.5, 6))
    params = dlnr.fit(dlnr.Poisson(dlnr.LogLinear("kind")), x).params
    assert params == pytest.approx({"intercept": np.log(0.2), "kind=basal": np.log(4)})


def test_a_fit_on_the_boundary_says_so():
    even = dlnr.PointPattern(line(50), 0, np.arange(50) + 0.2)
    with pytest.warns(dlnr.DlnrWarning, match="boundary, with alpha at 0"):
        result = dlnr.fit(dlnr.Hawkes(), even)
    assert (result.status, result.params["alpha"]) == ("boundary", 0)
    assert np.isnan([result.stderr["alpha"], result.stderr["kappa"]]).all()
    assert result.stderr["mu"] == pytest.approx(50**-0.5, rel=1e-4)
    assert "boundary" in result.summary()


@pytest.mark.parametrize(
    ("model", "undetermined"),
    [
        (dlnr.Hawkes(), ("alpha", "kappa")),
        (
            dlnr.Poisson(dlnr.LogLinear(["distance", lambda u: 2 * u.offset])),
            ("distance", "lambda"),
        ),
    ],
)
def test_a_fit_on_a_ridge_says_so(model, undetermined):
    growing = dlnr.PointPattern(line(10), 0, 3 * np.log1p(np.arange(1, 28)))
    with pytest.warns(dlnr.DlnrWarning, match="ridge"):
        result = dlnr.fit(model, growing)
    assert (result.status, result.converged, result.on_ridge) == ("ridge", False, undetermined)
    assert np.isnan([result.stderr[name] for name in undetermined]).all()


def test_a_fit_that_stops_early_says_so(dendrite, monkeypatch):
    monkeypatch.setattr(newton, "_MAX_STEPS", 1)
    with pytest.warns(dlnr.DlnrWarning, match="did not converge"):
        result = dlnr.fit(dlnr.Hawkes(), dendrite)
    assert not result.converged
    assert np.isnan(result.covariance).all()


def test_fits_that_cannot_work_are_refused():
    with pytest.raises(dlnr.DlnrError, match="Too few points: 2"):
        dlnr.fit(dlnr.Hawkes(), dlnr.PointPattern(line(2), 0, [0.5, 1]))
    with pytest.raises(dlnr.DlnrError, match="impossible"):
        dlnr.fit(Recovering(recovery=1e308), dlnr.PointPattern(line(2), 0, [1e-300, 2e-300]))
    patterns = [dlnr.PointPattern(line(2).with_lengths([2], u), 0, 1) for u in ("m", "km")]
    with pytest.raises(dlnr.DlnrError, match="different units"):
        dlnr.fit(dlnr.Poisson(), patterns)


def test_profile_intervals_end_where_the_likelihood_ratio_test_rejects(dendrite, hawkes):
    for name, row in dlnr.profile_intervals(hawkes, level=0.9).iterrows():
        assert row["lower"] < row["estimate"] < row["upper"]
        for end in row[["lower", "upper"]]:
            held = dlnr.fit(dlnr.Hawkes().with_values({name: end}), dendrite)
            ratio = 2 * (hawkes.log_likelihood - held.log_likelihood)
            assert ratio == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-4)


@pytest.mark.filterwarnings("ignore::dlnr.DlnrWarning")
def test_profile_intervals_are_open_where_the_data_set_no_limit():
    even = dlnr.PointPattern(line(50), 0, np.arange(50) + 0.2)
    table = dlnr.profile_intervals(dlnr.fit(dlnr.Hawkes(), even))
    assert table.loc["kappa", ["lower", "upper"]].tolist() == [0, np.inf]
    assert table.loc["alpha", "lower"] == 0


def test_a_surface_holds_the_likelihood(dendrite, hawkes):
    grids = {"mu": [0.11, 0.2], "alpha": [0.3, 0.5, 0.84]}
    surface = dlnr.likelihood_surface(hawkes, "mu", "alpha", grids)
    at = hawkes.model.with_values({"mu": 0.11, "alpha": 0.84})
    assert surface.values[0, 2] == pytest.approx(dlnr.log_likelihood(at, dendrite))
    per_pattern = dlnr.likelihood_surface(hawkes, "mu", "alpha", grids, profile=True)
    assert (surface.values < per_pattern.values).all()
    assert per_pattern.values.max() < hawkes.log_likelihood


def test_only_likelihoods_of_the_same_data_are_compared(dendrite, hawkes):
    poisson = dlnr.fit(dlnr.Poisson(), dendrite)
    table = dlnr.compare({"flat": poisson, "clustered": hawkes})
    assert list(table.index) == ["clustered", "flat"]
    assert table.loc["flat", "bic"] == pytest.approx(2 * 1261.371948 + np.log(566))
    marked = dlnr.fit(dlnr.Marked(dlnr.Poisson(), dlnr.CategoricalMarks()), dendrite)
    with pytest.raises(dlnr.DlnrError, match="describes the mark 'type'"):
        dlnr.compare([poisson, marked])
    with pytest.raises(dlnr.DlnrError, match="different data"):
        dlnr.compare([poisson, dlnr.fit(dlnr.Poisson(), dlnr.simulate(poisson.model, diamonds(9)))])


def test_a_pooled_fit_starts_from_all_its_patterns():
    truth = dlnr.Hawkes(0.5, 0.3, dlnr.Exponential(2))
    for first in range(2000, 2800, 100):
        sample = [dlnr.simulate(truth, line(10), seed=first + k) for k in range(20)]
        assert dlnr.fit(dlnr.Hawkes(), sample).log_likelihood >= dlnr.log_likelihood(truth, sample)


@pytest.mark.filterwarnings("ignore:.*narrow bump")
@pytest.mark.parametrize("kernel", [dlnr.Gamma(shape=50), dlnr.Gamma()])
def test_a_kernel_that_peaks_at_a_distance_is_found(kernel):
    truth = dlnr.Hawkes(0.5, 0.4, dlnr.Gamma(50, 10))
    for seed in (11, 12, 13):
        x = dlnr.simulate(truth, line(200), seed=seed)
        assert dlnr.fit(dlnr.Hawkes(kernel=kernel), x).log_likelihood >= dlnr.log_likelihood(
            truth, x
        )


@pytest.mark.parametrize("shift", [5e3, 7e6])
def test_the_origin_of_a_covariate_changes_only_the_intercept(dendrite, shift):
    network = dlnr.Network(
        dendrite.network.vertices + shift, dendrite.network.edges, dendrite.network.lengths
    )
    model, moved = (
        dlnr.Hawkes(dlnr.LogLinear(["x", "y"])),
        dlnr.PointPattern(network, dendrite.edge, dendrite.offset),
    )
    here, there = dlnr.fit(model, dendrite), dlnr.fit(model, moved)
    assert_allclose(there.estimates[1:], here.estimates[1:], rtol=1e-4)
    assert_allclose(there.covariance[1:, 1:], here.covariance[1:, 1:], rtol=1e-2)


@dataclass(frozen=True)
class Sloping(dlnr.Model):
    level: float | None = dlnr.parameter("nonnegative")
    slope: float | None = dlnr.parameter("real")

    def intensity(self, history, t):
        return self.level * np.exp(self.slope * (history.offset + t))


@pytest.mark.parametrize("length", [1e-4, 1e4, 1e7])
def test_a_users_model_is_fitted_in_any_unit(length):
    x = dlnr.simulate(dlnr.Poisson(30 / length), line(length))
    own, built_in = dlnr.fit(Sloping(), x), dlnr.fit(dlnr.Poisson(dlnr.LogLinear("distance")), x)
    assert own.params["slope"] == pytest.approx(built_in.params["distance"], rel=1e-4)
    assert own.stderr["slope"] == pytest.approx(built_in.stderr["distance"], rel=1e-4)


def test_a_marginal_self_correcting_fit_takes_a_point_on_the_root():
    x = dlnr.PointPattern(line(10), 0, [0, 1.5, 3, 5, 7, 9])
    loss = lambda alpha: -dlnr.log_likelihood(dlnr.SelfCorrecting(0.5, alpha), x)  # noqa: E731
    best = optimize.minimize_scalar(loss, bounds=(0, 5), options={"xatol": 1e-9})
    assert dlnr.fit(dlnr.SelfCorrecting(mu=0.5), x).params["alpha"] == pytest.approx(best.x, 1e-5)


def test_a_category_that_the_model_or_the_network_lacks_is_refused():
    def on(*kinds):
        network = dlnr.Network(None, [[0, 1], [1, 2]], [5, 5], edge_data={"kind": kinds})
        return dlnr.PointPattern(network, [0, 1, 1], 2)

    model = dlnr.fit(dlnr.Poisson(dlnr.LogLinear("kind")), on("a", "b")).model
    assert dlnr.intensity(model, on("a", "a"), 1, 1) == pytest.approx(0.2)
    with pytest.raises(dlnr.DlnrError, match="kind=c, but the model knows only"):
        dlnr.simulate(model, on("a", "c").network)
    with pytest.raises(dlnr.DlnrError, match="No edge has kind=B"):
        dlnr.fit(dlnr.Poisson(dlnr.LogLinear("kind=B")), on("a", "b"))


def test_likelihoods_of_differently_coded_marks_are_not_compared(dendrite):
    merged = dendrite.with_marks({"type": dendrite.marks["type"] == "thin"})
    fits = [
        dlnr.fit(dlnr.Marked(dlnr.Poisson(), dlnr.CategoricalMarks()), x)
        for x in (dendrite, merged)
    ]
    with pytest.raises(dlnr.DlnrError, match="other values"):
        dlnr.compare(fits)


def test_a_fit_stands_for_its_model(dendrite, hawkes):
    assert dlnr.log_likelihood(hawkes, dendrite) == hawkes.log_likelihood
    assert dlnr.residuals(hawkes, dendrite) == dlnr.residuals(hawkes.model, dendrite)
    network = dendrite.network
    assert dlnr.simulate(hawkes, network) == dlnr.simulate(hawkes.model, network)
    assert dlnr.fit(hawkes, dendrite[::2]).params == dlnr.fit(dlnr.Hawkes(), dendrite[::2]).params


@dataclass(frozen=True)
class Fraction(dlnr.Model):
    share: float | None = dlnr.parameter("share", start=0.5)

    def intensity(self, history, t):
        return np.full(len(t), self.share)


@pytest.mark.filterwarnings("ignore::dlnr.DlnrWarning")
@pytest.mark.parametrize(("count", "status"), [(9, "converged"), (12, "boundary")])
def test_a_share_and_its_intervals_end_at_one(count, status):
    result = dlnr.fit(Fraction(), dlnr.PointPattern(line(10), 0, np.linspace(1, 9, count)))
    assert (result.status, result.params["share"]) == (status, pytest.approx(min(count / 10, 1)))
    assert not result.to_frame().loc["share", "upper"] > 1
    lower, upper = dlnr.profile_intervals(result).loc["share", ["lower", "upper"]]
    drop = result.log_likelihood - (count * np.log(lower) - 10 * lower)
    assert (drop, upper) == (pytest.approx(stats.chi2.ppf(0.95, 1) / 2), 1)
    with pytest.raises(dlnr.DlnrError, match="from 0 to 1"):
        Fraction(1.1)


FALLING = dlnr.LogLinear("distance", {"intercept": -0.4, "distance": -0.008})
WEAK = dlnr.Hawkes(0.27, 0.05, dlnr.Exponential(5))


@pytest.mark.filterwarnings("ignore::dlnr.DlnrWarning")
@pytest.mark.parametrize(
    ("model", "truth", "seeds"),
    [
        (dlnr.Hawkes(), WEAK, 5),
        (dlnr.Hawkes(dlnr.LogLinear("distance")), replace(WEAK, mu=FALLING), 3),
        (dlnr.MultitypeHawkes(), dlnr.MultitypeHawkes(0.14, 0.02, dlnr.Exponential(5), [1, 2]), 4),
        (dlnr.NonlinearHawkes(), WEAK, 1),
        (dlnr.Hawkes(kernel=dlnr.Gamma()), dlnr.Hawkes(0.2, 0.3, dlnr.Gamma(3, 2)), 1),
        (dlnr.Hawkes(kernel=dlnr.PowerLaw()), dlnr.Hawkes(0.2, 0.3, dlnr.PowerLaw(1, 1)), 1),
        (dlnr.SelfCorrecting(baseline=None), dlnr.SelfCorrecting(0.03, 0.1, -1.2), 1),
        (dlnr.Refractory(dlnr.Poisson()), dlnr.Poisson(0.29), 5),
        (dlnr.Refractory(dlnr.Hawkes()), dlnr.Hawkes(0.11, 0.6, dlnr.Exponential(0.043)), 4),
        (dlnr.Cox(), WEAK, 2),
    ],
    ids=lambda value: type(value).__name__,
)
def test_no_other_start_finds_a_higher_peak(dendrite, model, truth, seeds):
    for seed in range(11, 11 + seeds):
        x = dlnr.simulate(truth, dlnr.join_edges(dendrite.network), seed=seed)
        assert dlnr.fit(model, x).log_likelihood > highest(model, x, 8) - 0.1


def test_cox_finds_a_peak_far_below_the_mean_spacing(dendrite):
    x = dlnr.simulate(WEAK, dlnr.join_edges(dendrite.network), seed=5)
    fit = dlnr.fit(dlnr.Cox(), x)
    assert fit.params["kappa"] > 5 * len(x) / x.network.total_length
    assert fit.log_likelihood > highest(dlnr.Cox(), x) - 0.1


def test_a_point_on_the_root_does_not_draw_the_reach_to_infinity(dendrite):
    """That point has the full mu, which could grow without end if all others were inhibited."""
    assert dendrite.root_distance.min() == 0
    model, far = dlnr.Refractory(dlnr.Hawkes()), {"alpha": 1.5, "depth": 0.7, "reach": 200}
    fit = dlnr.fit(model, dendrite)
    assert dlnr.fit(model, dendrite, start=far).params == pytest.approx(fit.params, rel=1e-3)
    with warnings.catch_warnings(action="error"):
        assert dlnr.profile_intervals(fit, "depth").loc["depth", "lower"] > 0


def test_weak_clusters_are_found_beside_a_trend(dendrite):
    x = dlnr.simulate(replace(WEAK, mu=FALLING), dlnr.join_edges(dendrite.network), seed=11)
    result = dlnr.fit(dlnr.Hawkes(dlnr.LogLinear("distance")), x)
    assert result.log_likelihood == pytest.approx(-1065.72, abs=0.01)


@pytest.mark.parametrize(
    "kernel", [dlnr.Gamma(), dlnr.Density("lognorm")], ids=["gamma", "lognorm"]
)
def test_a_bump_that_chance_explains_is_not_called_converged(dendrite, kernel):
    x = dlnr.simulate(dlnr.Poisson(0.29), dlnr.join_edges(dendrite.network), seed=10)
    with pytest.warns(dlnr.DlnrWarning, match="narrow bump"):
        result = dlnr.fit(dlnr.Hawkes(kernel=kernel), x)
    assert (result.status, result.converged) == ("chance peak", False)
    assert np.isnan(result.covariance).all()


def test_a_bump_that_is_there_is_trusted():
    x = dlnr.simulate(dlnr.Hawkes(0.3, 0.5, dlnr.Gamma(50, 20)), line(1000))
    assert dlnr.fit(dlnr.Hawkes(kernel=dlnr.Gamma()), x).status == "converged"
