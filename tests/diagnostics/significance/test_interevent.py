import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import stats

import dlnr
from tests import slow
from tests.strategies import patterns, split_edge


@given(patterns())
def test_distances_run_from_parents_and_are_labelled_by_the_junctions_between(x):
    at, edges, table = slow.places(x), x.network.edges, dlnr.interevent_distances(x)
    expected = [(i, j) for j in range(len(x)) for i in dlnr.parents(x, j)]
    assert list(zip(table["parent"], table["child"], strict=True)) == expected

    def is_junction(vertex):
        entering, leaving = (edges[:, 1] == vertex).sum(), (edges[:, 0] == vertex).sum()
        return (entering, leaving) != (1, 1)

    for i, j, distance, label in table.itertuples(index=False):
        routes = slow.paths(x.network, at[i], at[j])
        assert distance == pytest.approx(min(length for length, _, _ in routes))
        free = [p for *_, p in routes if all(at[k] == at[i] for k in slow.points_on(x, p))]
        passed = [
            [edges[e, 0] for e, start, _ in p if start == 0 and (e, 0) != at[i]] for p in free
        ]
        if at[i][1] > 0:
            assert (label == "within") == any(not any(map(is_junction, way)) for way in passed)
    again = dlnr.interevent_distances(split_edge(x))
    assert again["label"].tolist() == table["label"].tolist()


def test_the_gap_test_holds_its_level_where_interevent_distances_do_not(hawkes):
    network, rng = dlnr.residuals(hawkes.model, hawkes.pattern).network, np.random.default_rng(1)
    runs = [dlnr.simulate(dlnr.Poisson(1), network, seed=rng) for _ in range(300)]
    assert stats.kstest([dlnr.gap_test(x).p_value for x in runs], "uniform").pvalue > 1e-3
    within = [
        dlnr.interevent_distances(x).query("label == 'within'")["distance"] for x in runs[:100]
    ]
    assert np.mean([stats.kstest(d, "expon").pvalue < 0.05 for d in within]) > 0.25


def test_gaps_are_those_of_the_edges_laid_end_to_end():
    x = dlnr.PointPattern(dlnr.Network(None, [[1, 2], [0, 1]], [3, 2]), [0, 1], [1, 0.5])
    assert_allclose(dlnr.gap_test(x, rate=2).gaps, [1, 5])


def test_the_qq_band_tells_poisson_from_regular(hawkes):
    network = dlnr.residuals(hawkes.model, hawkes.pattern).network
    regular = dlnr.NonlinearHawkes(0.7, -1, dlnr.Exponential(2))
    results = [
        dlnr.interevent_qq(dlnr.simulate(model, network), nsim=199, alpha=0.01).band.rejected
        for model in (dlnr.Poisson(1), regular)
    ]
    assert results == [False, True]


def test_a_pattern_that_is_not_residuals_gets_a_warning(hawkes):
    for check in (dlnr.gap_test, lambda x: dlnr.interevent_qq(x, nsim=19)):
        with pytest.warns(dlnr.DlnrWarning, match="566 points where the test expects 1,934"):
            check(hawkes.pattern)
    assert len(dlnr.interevent_qq(hawkes, nsim=19).distances) == 566
