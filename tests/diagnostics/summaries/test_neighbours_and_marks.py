from functools import partial

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import stats

import dlnr
from dlnr.geometry.nearest import coincident_pairs
from tests import slow
from tests.strategies import line, patterns


def all_distances(x):
    return slow.undirected_distances(x.network, slow.places(x), slow.places(x))


@given(patterns())
def test_nearest_distances_and_g_equal_brute_force(x):
    d, a = all_distances(x), (x.marks["type"] == "a").to_numpy()
    np.fill_diagonal(d, np.inf)
    across, r = d[a][:, ~a].min(axis=1), np.array([0, 0.51, 1.7])
    assert_allclose(dlnr.nearest_distances(x), d.min(axis=1), atol=1e-12)
    assert_allclose(dlnr.nearest_distances(x[a], x[~a]), across, atol=1e-12)
    for between, nearest in (
        (None, d.min(axis=1)),
        (("a", "b"), across),
        (("a", "a"), d[a][:, a].min(axis=1)),
    ):
        assert_allclose(
            dlnr.g_function(x, r, between=between).values, (nearest[:, None] <= r).mean(axis=0)
        )


def test_a_point_without_a_neighbour_is_infinitely_far_from_one(dendrite):
    assert dlnr.nearest_distances(dendrite[:1]).tolist() == [np.inf]
    assert dlnr.nearest_distances(dendrite[:1], dendrite[:0]).tolist() == [np.inf]
    assert len(dlnr.nearest_distances(dendrite[:0])) == 0


def test_g_finds_regular_spacing():
    x = dlnr.PointPattern(line(50), 0, np.arange(0.5, 50))
    assert (
        dlnr.envelope_test(x, statistic=dlnr.g_function, nsim=99, kind="erl").excursions()[0][0]
        == "below"
    )


@given(patterns(whole_lengths=[False]))
def test_mark_correlations_equal_weighted_means_over_all_pairs(x):
    d, size, kind = all_distances(x), x.marks["size"].to_numpy(), x.marks["type"].to_numpy(str)
    r, distinct, centred = np.linspace(0, 30, 16), ~np.eye(len(x), dtype=bool), size - size.mean()
    weight = stats.norm.pdf(r[:, None, None], d, 2) * (d > 1e-12)
    near = weight.sum(axis=(1, 2)) > 1e-3
    product, equal = np.outer(size, size), kind[:, None] == kind
    for mark, name, f in (
        ("size", None, product / product[distinct].mean()),
        ("size", "moran", np.outer(centred, centred) / size.var()),
        ("type", None, equal / equal[distinct].mean()),
    ):
        found = dlnr.mark_correlation(x, mark, r, kind=name, bandwidth=2, correction="none")
        expected = (weight * f).sum(axis=(1, 2))[near] / weight.sum(axis=(1, 2))[near]
        assert_allclose(found.values[near], expected, atol=3e-3)
        assert_allclose(found.theoretical, f[distinct].mean())


@pytest.mark.r
def test_mark_equality_is_spatstats_sum_of_connection_functions(dendrite):
    x = dlnr.join_edges(dendrite[::3])
    r, share = np.linspace(0, 128, 513), x.marks["type"].value_counts().to_numpy()
    theirs = dlnr.r.call("linearmarkequal", x, r=r, bw=5.0).values[r <= 100]  # R stops at 128.
    ours = dlnr.mark_correlation(x, "type", r[r <= 100], bandwidth=5).values
    assert_allclose(ours * (share @ (share - 1)) / (len(x) * (len(x) - 1)), theirs, rtol=0.02)


def test_relabelling_finds_marks_that_follow_the_places_and_no_others():
    rng = np.random.default_rng(1)
    t = rng.uniform(0, 100, 80)
    x = dlnr.PointPattern(line(100), 0, t, {"wave": np.sin(t / 5), "noise": rng.gamma(2, size=80)})
    found = {
        mark: dlnr.envelope_test(
            x, dlnr.Relabelled(), partial(dlnr.mark_correlation, mark=mark), nsim=39, kind="erl"
        ).rejected
        for mark in x.mark_names
    }
    assert found == {"wave": True, "noise": False}


def test_marks_without_a_correlation_are_explained():
    x = dlnr.PointPattern(
        line(9), 0, [1, 2, 4], {"id": list("abc"), "zero": [0, 0, 0], "z": [-1, 0, 1]}
    )
    for mark, kind, message in (
        ("id", None, "the same"),
        ("id", "product", "numbers"),
        ("zero", None, "above 0"),
        ("z", "product", "negative"),
        ("size", None, "no mark"),
    ):
        with pytest.raises(dlnr.InputError, match=message):
            dlnr.mark_correlation(x, mark, kind=kind)


def test_the_mark_correlation_at_one_distance_does_not_depend_on_the_others():
    x = dlnr.simulate(dlnr.Poisson(1), dlnr.Network(None, [[0, 1]], [400]), seed=1)
    x = x.with_mark("size", np.sin(x.offset / 6))
    alone, among = (dlnr.mark_correlation(x, "size", r, bandwidth=3) for r in ([10], [10, 50]))
    assert alone.values[0] == pytest.approx(among.values[0], abs=1e-4)


def test_the_distance_to_given_sites_is_a_covariate():
    road = dlnr.Network(None, [[0, 1]], [1000])
    kills = dlnr.PointPattern(road, 0, [180, 195, 230, 500, 760, 790, 810])
    culverts = dlnr.PointPattern(road, 0, [200, 800])
    along, by_formula = (
        dlnr.fit(dlnr.Poisson(dlnr.LogLinear({"to_culvert": covariate})), kills).estimates
        for covariate in (
            lambda u: dlnr.nearest_distances(u, culverts),
            lambda u: np.minimum(abs(u.offset - 200), abs(u.offset - 800)),
        )
    )
    assert_allclose(along, by_formula, rtol=1e-6)


def test_coincident_pairs_are_those_that_k_leaves_out():
    network = dlnr.Network(None, [[0, 1], [1, 2]], [5, 5])
    x = dlnr.PointPattern(network, [0, 1, 0, 0, 0, 1], [5, 0, 1, 1, 1, 2])
    counted = dlnr.k_function(x, [10], correction="none").values[0] * 30 / 10 / 2
    assert coincident_pairs(x) == 4 == pytest.approx(15 - counted)
