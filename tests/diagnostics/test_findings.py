import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import dlnr
from dlnr.diagnostics.questions import trend
from dlnr.diagnostics.questions.numerics import counts, loops
from tests.strategies import diamonds, line, patterns, rescale

QUICK = {"nsim": 39, "n_jobs": 1}


@pytest.fixture(scope="module")
def tree(dendrite):
    return dlnr.join_edges(dendrite.network)


def test_the_dendrite_is_uneven_clustered_and_spaced_but_has_no_trend(dendrite):
    table = dlnr.findings(dendrite)
    assert table["found"].to_dict() == {
        "trend": False,
        "branches_differ": True,
        "clusters": True,
        "repels": True,
    }
    assert table.loc["clusters", "p_value"] == pytest.approx(0.02, abs=0.012)
    assert "µm" in table.loc["repels", "statement"]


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
    tables = [
        dlnr.findings(dlnr.simulate(truth, network, seed=k), seed=k, **QUICK) for k in range(30)
    ]
    first, *others = sum(table["found"].astype(int) for table in tables)
    assert first == 30
    assert stats.binomtest(sum(others), 90, 0.05, "greater").pvalue > 0.01
    assert np.mean([table.loc["trend", "effect"] for table in tables]) == pytest.approx(
        -0.025, rel=0.05
    )


def test_uneven_branches_are_measured_and_pass_for_nothing_else(tree):
    rng, tables = np.random.default_rng(1), []
    for seed in range(30):
        rates = 0.3 * rng.gamma(4, 1 / 4, tree.n_edges)
        x = dlnr.simulate(dlnr.Poisson(lambda u, rates=rates: rates[u.edge]), tree, seed=rng)
        tables.append(dlnr.findings(x, seed=seed, **QUICK))
    found = sum(table["found"].astype(int) for table in tables)
    assert found.pop("branches_differ") == 30
    assert stats.binomtest(found.sum(), 90, 0.05, "greater").pvalue > 0.01
    effects = [table.loc["branches_differ", "effect"] for table in tables]
    assert np.mean(effects) == pytest.approx(0.15, rel=0.1)


@pytest.mark.parametrize("network", [line(1500), diamonds(30, 20, 30)], ids=["line", "loops"])
def test_clustering_and_repulsion_are_told_apart(network):
    hawkes = dlnr.Hawkes(0.15, 0.5, dlnr.Exponential(0.5), "split")
    for model, expected in (
        (hawkes, [True, False]),
        (dlnr.Refractory(dlnr.Poisson(0.4), 0.9, 1), [False, True]),
    ):
        table = dlnr.findings(dlnr.simulate(model, network), **QUICK).loc[["clusters", "repels"]]
        assert table["found"].tolist() == (table["effect"] > 0).tolist() == expected


@given(st.integers(0, 2**32))
def test_the_sums_equal_those_over_all_pairs(seed):
    rng = np.random.default_rng(seed)
    position, branch = np.sort(rng.integers(40, size=25) / 4), np.sort(rng.integers(3, size=25))
    first, second = np.nonzero(np.triu(branch[:, None] == branch, 1))
    d = position[second] - position[first]
    for sums, gaps in (loops.pair_sums, d), (loops.gap_sums, d[second == first + 1]):
        assert_allclose(
            sums(position, branch, 0.5), [np.exp(-gaps / 0.5).sum(), (gaps <= 0.5).sum()]
        )


def test_exchanges_are_uniform_given_the_total_distance():
    low, high, sign = np.array([[0, 1, 3], [1, 3, 7], [1, -1, 1]], float)
    rng, start = np.random.default_rng(1), np.array([0.9, 1.1, 3.5])
    drawn = np.array([loops.exchanged(start, low, high, sign, 60, rng) for _ in range(2000)])
    assert_allclose(drawn @ sign, start @ sign)
    # By rejection: the last point must make up the total, and lie within its bounds.
    free = rng.uniform(low[:2], high[:2], (5000, 2))
    last = start @ sign - free @ sign[:2]
    expected = np.column_stack([free, last])[(low[2] < last) & (last < high[2])]
    assert min(stats.ks_2samp(a, b).pvalue for a, b in zip(drawn.T, expected.T, strict=True)) > 1e-3


def test_the_sparse_least_squares_equal_dense_ones(dendrite):
    x = dlnr.join_edges(dendrite)
    cells, rng = counts.intervals_of(x), np.random.default_rng(1)
    ends = np.concatenate([np.cumsum(cells.length[cells.branch == k]) for k in range(50)])
    offsets = np.append(np.maximum(ends - cells.length, 0), ends)
    places = dlnr.PointPattern(x.network, np.tile(cells.branch, 2), offsets)
    mean = np.hstack([np.eye(len(ends))] * 2) / 2
    reach = trend._RANGES[-1] * np.average(cells.length, weights=cells.length)
    field = mean @ np.exp(-dlnr.distances(places) / reach) @ mean.T
    expected = rng.uniform(1, 5, len(ends))
    columns = np.column_stack([np.ones(len(ends)), cells.distance, rng.normal(size=len(ends))])
    fits = list(trend._fits(x.network, cells, columns, expected))
    heights = []
    for fit, variance in zip(fits[-2:], trend._FIELD_VARIANCES[-2:], strict=True):
        same = cells.branch[:, None] == cells.branch
        covariance = (
            np.diag(expected.mean() / expected)
            + trend._BRANCH_VARIANCES[-1] * same
            + variance * field
        )
        white = np.linalg.solve(np.linalg.cholesky(covariance), columns)
        (_, slope), (left,), _, _ = np.linalg.lstsq(white[:, :2], white[:, 2])
        information, freedom = white[:, :2].T @ white[:, :2], len(ends) - 2
        assert_allclose(
            fit[1:], [slope, np.sqrt(np.linalg.inv(information)[1, 1] * left / freedom)], 1e-6
        )
        logs = [np.linalg.slogdet(matrix)[1] for matrix in (covariance, information)]
        heights.append(-(sum(logs) + freedom * np.log(left)) / 2)
    assert fits[-1][0] - fits[-2][0] == pytest.approx(heights[1] - heights[0], abs=1e-6)


@given(patterns())
def test_any_pattern_gets_p_values_or_a_reason(x):
    for _, row in dlnr.findings(x, 19, n_jobs=1).iterrows():
        assert 0 < row["p_value"] <= 1 or not row["found"]
        assert ("(p " in row["statement"]) == np.isfinite(row["p_value"])
        assert "nan" not in row["statement"]


def test_a_question_that_cannot_be_asked_says_why():
    table = dlnr.findings(dlnr.PointPattern(line(9), 0, [1, 2]), **QUICK)
    assert table["p_value"].isna().tolist() == [True, True, True, False]
    assert "only one branch" in table.loc["branches_differ", "statement"]
    with pytest.raises(dlnr.DlnrError, match="Too few simulations"):
        dlnr.findings(dlnr.PointPattern(line(9), 0, [1, 2]), nsim=9)
