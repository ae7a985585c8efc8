import itertools
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import dlnr
from benchmarks.calibration import cells
from dlnr.diagnostics.findings import answers
from dlnr.diagnostics.questions import branches, clusters
from dlnr.diagnostics.questions.numerics import mixed_model, pairs
from dlnr.diagnostics.questions.numerics.branches import branches_of, points_of, sweep_of
from dlnr.inference.replicates import Run
from tests.strategies import diamonds, line, patterns, rescale

QUICK = {"nsim": 39, "n_jobs": 1}
FORK = dlnr.Network(None, [[0, 1], [1, 2], [1, 3], [0, 4]], [2, 5, 2, 3])


@pytest.fixture(scope="module")
def tree(dendrite):
    return dlnr.join_edges(dendrite.network)


def tables(draw, runs=20):
    return [dlnr.findings(draw(np.random.default_rng(k)), seed=k, **QUICK) for k in range(runs)]


def assert_only(found, *true):
    """The true findings are nearly always made, and the others no more often than their level."""
    counts = sum(table["found"].astype(int) for table in found)
    assert all(counts.pop(name) >= 0.85 * len(found) for name in true)
    assert stats.binomtest(counts.sum(), len(counts) * len(found), 0.05, "greater").pvalue > 0.01


def test_the_dendrite_is_uneven_and_spaced_but_shows_no_trend_or_clusters(dendrite):
    table = dlnr.findings(dendrite)
    assert table.index[table["found"]].tolist() == ["branches_differ", "repels"]
    assert table.loc["clusters", "p_value"] > 0.1
    assert "apart from 1 tie, the smallest gap is 0.000266 µm" in table.loc["repels", "statement"]


def test_the_workers_the_unit_and_the_joining_of_edges_change_nothing(dendrite):
    x = dendrite[dendrite.vertex < 0]
    table = dlnr.findings(x, 199, n_jobs=1)
    assert table.equals(dlnr.findings(x, 199, n_jobs=2))
    scaled = dlnr.findings(rescale(dlnr.join_edges(x), 1024), 199, n_jobs=1)
    assert_allclose(scaled["p_value"], table["p_value"], rtol=1e-6)
    assert_allclose(scaled["effect"] * [1024, 1024, 1, 1], table["effect"], rtol=1e-6)


@pytest.mark.parametrize("direction", ["away", "toward"])
def test_a_steep_trend_is_found_and_passes_for_nothing_else(tree, direction):
    truth = dlnr.Poisson(dlnr.LogLinear("distance", {"intercept": 0.8, "distance": -0.025}))
    network = dlnr.orient(tree, 0, direction)
    found = tables(lambda rng: dlnr.simulate(truth, network, seed=rng))
    assert_only(found, "trend")
    slopes = [table.loc["trend", "effect"] for table in found]
    assert np.isfinite(slopes).sum() >= 15
    assert np.nanmean(slopes) == pytest.approx(-0.025, rel=0.05)


@pytest.mark.parametrize("shape", ["cell", "segment"])
def test_a_hump_is_a_trend_without_a_slope_and_passes_for_nothing_else(shape):
    network, rate = cells.SHAPES[shape]
    found = tables(lambda rng: cells.draw(network(rng), rate, [cells.hump], rng))
    assert_only(found, "trend")
    for row in (table.loc["trend"] for table in found):
        assert not row["found"] or (np.isnan(row["effect"]) and "% per" not in row["statement"])


def test_a_steps_sentence_has_the_observed_rates():
    star = dlnr.Network(None, [[0, k] for k in range(1, 11)], np.full(10, 200), "µm")
    x = dlnr.simulate(dlnr.Poisson(lambda u: np.where(u.root_distance < 60, 0.2, 1.0)), star)
    said = dlnr.findings(x, **QUICK).loc["trend", "statement"]
    near, limit, far = map(
        float, re.search(r"is (\S+) per µm up to (\S+) µm and (\S+) beyond", said).groups()
    )
    inner = (x.root_distance < limit).sum()
    assert limit == pytest.approx(60, abs=4)
    assert [near, far] == [
        float(f"{v:.2g}") for v in (inner / 10 / limit, (len(x) - inner) / 10 / (200 - limit))
    ]


def test_a_denser_compartment_is_named_and_is_no_trend():
    found = tables(lambda rng: cells.draw(cells.pyramidal(rng), 0.8, [cells.denser_apical], rng))
    assert_only(found)
    pattern = r"'(apical|basal)' is (\S+) times as dense"
    named = [re.search(pattern, table.loc["trend", "statement"]) for table in found]
    ratios = [float(m[2]) ** (1 if m[1] == "apical" else -1) for m in named if m]
    assert len(ratios) >= 17
    assert np.mean(ratios) == pytest.approx(1.4, rel=0.05)


def test_a_bare_axon_is_named_and_is_no_trend():
    labels = {"compartment": ["basal", "basal", "axon"]}
    network = dlnr.Network(None, [[0, 1], [0, 2], [0, 3]], [150, 150, 900], edge_data=labels)
    found = tables(lambda rng: dlnr.simulate(dlnr.Poisson(lambda u: u.edge < 2), network, seed=rng))
    assert_only(found)
    assert "'axon' has no points" in found[0].loc["trend", "statement"]


def test_uneven_branches_are_measured_and_pass_for_nothing_else(tree):
    def draw(rng):
        rates = 0.3 * rng.gamma(4, 1 / 4, tree.n_edges)
        return dlnr.simulate(dlnr.Poisson(lambda u: rates[u.edge]), tree, seed=rng)

    assert_only(found := tables(draw, 30), "branches_differ")
    effects = [table.loc["branches_differ", "effect"] for table in found]
    assert np.mean(effects) == pytest.approx(0.15, rel=0.1)


@pytest.mark.parametrize("network", [line(1500), diamonds(30, 20, 30)], ids=["line", "loops"])
def test_clustering_and_repulsion_are_told_apart(network):
    hawkes = dlnr.Hawkes(0.15, 0.5, dlnr.Exponential(0.5), "split")
    for model, expected in (
        (hawkes, [True, False]),
        (dlnr.Refractory(dlnr.Poisson(0.4), 0.9, 1), [False, True]),
    ):
        table = dlnr.findings(dlnr.simulate(model, network), **QUICK).loc[["clusters", "repels"]]
        assert table["found"].tolist() == expected
        assert (table["effect"][table["found"]] > 0).all()


def test_ties_rounding_and_twigs_are_named_only_where_they_are(tree):
    x = dlnr.simulate(dlnr.Poisson(0.3), tree)
    rounded = dlnr.PointPattern(tree, x.edge, np.floor(x.offset / 2) * 2)
    comb = cells.twiggy(np.random.default_rng(1))
    twig = np.r_[1:2000:2, 1:2000:6]
    tips = dlnr.PointPattern(comb, twig, comb.lengths[twig] * np.r_[[1] * 1000, [0.8] * 334])
    clustered = dlnr.simulate(dlnr.Hawkes(0.15, 0.5, dlnr.Exponential(0.5)), tree)
    phrases = ("Repeated positions could", "look rounded", "tips of short twigs")
    for pattern, expected in (
        (x[np.r_[: len(x), : len(x) : 8]], phrases[:1]),
        (rounded, phrases[:2]),
        (tips, phrases[2:]),
        (clustered, ()),
    ):
        table = dlnr.findings(pattern, **QUICK)
        assert table["found"].any()
        assert tuple(one for one in phrases if one in " ".join(table["statement"])) == expected


@given(st.integers(0, 2**32))
def test_the_sums_equal_those_over_all_pairs(seed):
    rng = np.random.default_rng(seed)
    branch, distance = np.array(sorted(rng.integers([3, 40], size=(25, 2)).tolist())).T.copy()
    first, second = np.nonzero(np.triu(branch[:, None] == branch, 1))
    d, radii = (distance[second] - distance[first])[:, None] / 4, np.array([0.5, 3])
    assert_allclose(pairs.pair_sums(distance / 4, branch, radii), np.exp(-d / radii).sum(axis=0))
    assert_allclose(pairs.pairs_within(distance / 4, branch, radii), (d <= radii).sum(axis=0))


def test_each_point_is_dealt_evenly_to_the_branches_that_pass_it():
    x, rng = dlnr.PointPattern(FORK, [0, 3, 2, 1], [1, 2.5, 1.5, 4]), np.random.default_rng(1)
    by_hand = [1 / 2, 1 / 3 + 1 / 2 + 1, 1 / 3 + 1 / 2, 1 / 2 + 1 / 3]
    assert_allclose(branches.expected_counts(sweep_of(x)), by_hand)
    dealt = [branches.dealt_counts(*sweep_of(x), 4, rng.random(len(x))) for _ in range(5000)]
    assert_allclose(np.mean(dealt, axis=0), by_hand, atol=0.04)


def test_swaps_reach_every_fitting_assignment_equally_often():
    x = dlnr.PointPattern(FORK, [0, 3, 3, 2, 1, 1, 1], [1, 1.5, 2.5, 0.2, 0.8, 1.5, 4])
    (distance, branch, _), of, rng = points_of(x), branches_of(FORK), np.random.default_rng(1)
    orders = set(itertools.permutations(branch.tolist()))
    fitting = [k for k in orders if ((of.start[[*k]] < distance) & (distance < of.end[[*k]])).all()]
    fixed = distance, of.start, of.end, of.compartment
    drawn = [tuple(clusters.swapped(branch, *fixed, rng.random(400))) for _ in range(3000)]
    assert set(drawn) == set(fitting)
    assert len(fitting) > 10
    assert stats.chisquare([drawn.count(k) for k in fitting]).pvalue > 1e-3


def test_the_sparse_least_squares_equal_dense_ones(dendrite):
    x = dlnr.join_edges(dendrite)
    pieces, rng = mixed_model.intervals_of(x), np.random.default_rng(1)
    ends = np.concatenate([np.cumsum(pieces.length[pieces.branch == k]) for k in range(50)])
    offsets = np.append(np.maximum(ends - pieces.length, 0), ends)
    places = dlnr.PointPattern(x.network, np.tile(pieces.branch, 2), offsets)
    mean = np.hstack([np.eye(len(ends))] * 2) / 2
    reach = mixed_model.RANGES[-1] * np.average(pieces.length, weights=pieces.length)
    field = mean @ np.exp(-dlnr.distances(places) / reach) @ mean.T
    weight, same = rng.uniform(1, 5, len(ends)), pieces.branch[:, None] == pieces.branch
    columns = np.column_stack([np.ones(len(ends)), pieces.distance, rng.normal(size=len(ends))])
    fit, heights = mixed_model.cross_products(x.network, pieces, columns, weight).regression(2), []
    for k, variance in zip([-2, -1], mixed_model._FIELD_VARIANCES[-2:], strict=True):
        covariance = np.diag(weight.mean() / weight) + variance * field
        covariance += mixed_model._BRANCH_VARIANCES[-1] * same
        white = np.linalg.solve(np.linalg.cholesky(covariance), columns)
        coefficients, (left,), _, _ = np.linalg.lstsq(white[:, :2], white[:, 2])
        information, freedom = white[:, :2].T @ white[:, :2], len(ends) - 2
        assert_allclose(fit.coefficients[k], coefficients, 1e-6)
        assert_allclose(fit.covariance[k], np.linalg.inv(information) * left / freedom, 1e-6)
        logs = [np.linalg.slogdet(matrix)[1] for matrix in (covariance, information)]
        heights.append(-(sum(logs) + freedom * np.log(left)) / 2 - np.sqrt(variance))
    assert np.log(fit.weights[-1] / fit.weights[-2]) == pytest.approx(np.diff(heights)[0], abs=1e-6)


@given(patterns())
def test_any_pattern_gets_p_values_and_pictures_or_a_reason(x):
    for answer in answers(x, None, Run(19, 1, 1, False), 0.05).values():
        said = answer.statement(0.05)
        assert not re.search(r"\b(nan|inf)\b", said)
        if np.isnan(answer.p_value):
            assert "(p " not in said
        else:
            assert 0 < answer.p_value <= 1
            assert "(p " in said
            assert np.isfinite(answer.chart().band).all()


def test_a_question_that_cannot_be_asked_says_why():
    table = dlnr.findings(dlnr.PointPattern(line(9), 0, [1, 2]), **QUICK)
    assert table["p_value"].isna().tolist() == [True, True, True, False]
    assert "only one branch" in table.loc["branches_differ", "statement"]
    with pytest.raises(dlnr.DlnrError, match="Too few simulations"):
        dlnr.findings(dlnr.PointPattern(line(9), 0, [1, 2]), nsim=9)


@pytest.mark.parametrize("freedom", [2, 40])
def test_a_regressions_interval_has_the_quantiles_of_its_mixture(freedom):
    rng = np.random.default_rng(freedom)
    weights, centres = rng.dirichlet(np.full(9, 0.4)), rng.normal(0, 8, (9, 1))
    errors = rng.lognormal(0, 2, (9, 1))
    regression = mixed_model.Regression(weights, centres, errors[:, :, None] ** 2, freedom)
    limits = regression.interval(np.ones((1, 1)), 0.05)[:, 0]
    below = weights @ stats.t.cdf(limits, freedom, centres, errors)
    assert below == pytest.approx([0.025, 0.5, 0.975], abs=1e-5)
