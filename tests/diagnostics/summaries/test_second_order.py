import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import dlnr
from dlnr.diagnostics.significance.curves import residual_grid
from dlnr.diagnostics.summaries import second_order
from dlnr.diagnostics.summaries.loops import distance_cache
from tests import slow
from tests.strategies import line, patterns, random_network, rescale, shuffle_edges, split_edge

GRIDS = [np.linspace(0, 7.7, 20), np.array([0.013, 0.31, 0.32, 2.9, 30.1]), np.array([1.7])]


def circle_ends(network, place, radius):
    """The distinct places at a distance, from all candidates on every edge."""
    candidates = {(place[0], place[1] + sign * radius) for sign in (1, -1)}
    for edge, length in enumerate(network.lengths):
        to_tail, to_head = slow.undirected_distances(network, [place], [(edge, 0), (edge, length)])[
            0
        ]
        candidates |= {(edge, radius - to_tail), (edge, length - (radius - to_head))}
    on = [(e, t) for e, t in candidates if -1e-9 < t < network.lengths[e] + 1e-9]
    on = [
        u
        for u, d in zip(on, slow.undirected_distances(network, [place], on)[0], strict=True)
        if abs(d - radius) < 1e-9
    ]
    return int(
        (np.triu(slow.undirected_distances(network, on, on) < 1e-8, 1).sum(axis=0) == 0).sum()
    )


def weighted_pairs(x):
    at = slow.places(x)
    d = slow.undirected_distances(x.network, at, at)
    i, j = np.nonzero((d > 1e-12) & np.isfinite(d))
    ends = [circle_ends(x.network, at[a], d[a, b]) for a, b in zip(i, j, strict=True)]
    return i, j, d[i, j], 1 / np.array(ends)


@given(patterns(whole_lengths=[False]), st.sampled_from(GRIDS))
def test_every_form_of_k_equals_its_sum_over_pairs(x, r):
    (i, j, d, w), n, length = weighted_pairs(x), len(x), x.network.total_length
    near, rate, is_a = (
        d < r[:, None],
        x.marks["size"].to_numpy(),
        (x.marks["type"] == "a").to_numpy(),
    )
    cross, inverse = is_a[i] & ~is_a[j], 1 / (rate[i] * rate[j])
    for options, expected in [
        ({}, near @ w * length / (n * (n - 1))),
        ({"correction": "none"}, near.sum(axis=1) * length / (n * (n - 1))),
        ({"intensity": rate}, near @ (w * inverse) / (1 / rate).sum()),
        ({"between": ["a", "b"]}, near @ (w * cross) * length / (is_a.sum() * (~is_a).sum())),
        (
            {"between": ["a", "b"], "intensity": rate},
            near @ (w * cross * inverse) / (1 / rate[is_a]).sum(),
        ),
    ]:
        assert_allclose(dlnr.k_function(x, r, **options).values, expected, atol=1e-11)


@given(patterns(whole_lengths=[True]))
def test_a_vertex_or_a_meeting_of_two_ends_is_one_end(x):
    x = dlnr.PointPattern(x.network, x.edge, np.round(2 * x.offset) / 2)
    _, _, d, w = weighted_pairs(x)
    expected = (d < GRIDS[0][:, None]) @ w * x.network.total_length / (len(x) * (len(x) - 1))
    assert_allclose(dlnr.k_function(x, GRIDS[0]).values, expected, atol=1e-11)


@pytest.mark.parametrize("function", [dlnr.k_function, dlnr.directed_k_function])
@given(patterns(whole_lengths=[False]))
def test_k_ignores_how_the_network_is_written_down(function, x):
    expected = function(x, GRIDS[0]).values
    for y in (shuffle_edges(x), split_edge(x), dlnr.join_edges(x), x[::-1]):
        assert_allclose(function(y, GRIDS[0]).values, expected, atol=1e-10)
    assert_allclose(function(rescale(x, 1e6), GRIDS[0] * 1e6).values / 1e6, expected, atol=1e-10)


def test_a_pair_at_exactly_r_counts_as_in_spatstat():
    x = dlnr.PointPattern(line(10), 0, [4.1, 4.4])
    assert dlnr.k_function(x, [0, 0.3, 0.6]).values.tolist() == [0, 0, 5]
    assert dlnr.k_function(x, [0, 0.3]).values.tolist() == [0, 5]


def test_the_pair_correlation_is_a_kernel_sum_over_pairs():
    rng = np.random.default_rng(0)
    network = random_network(rng, "merging")
    x = dlnr.simulate(dlnr.Poisson(25 / network.total_length), network)
    r, (_, _, d, w) = np.array([0, 0.1, 0.77, 1.5, 2]), weighted_pairs(x)
    g, d, w = dlnr.pair_correlation(x, r), d[d <= 2], w[d <= 2]
    silverman = 0.9 * min(d.std(ddof=1), stats.iqr(d) / 1.34) * len(d) ** -0.2
    assert g.bandwidth == pytest.approx(silverman, rel=1e-3)
    kernel = stats.norm(r[:, None], g.bandwidth).pdf
    mass = 2 * kernel(np.linspace(0, 2, 512)).mean(axis=1)
    expected = kernel(d) @ w / mass * network.total_length / (len(x) * (len(x) - 1))
    assert_allclose(g.values, expected, rtol=1e-3)


def slow_directed_k(x, r):
    network, total = x.network, np.zeros(len(r))

    def distance(u, v):
        return 0.0 if u == v else slow.directed_distance(network, u, v)

    def starts(u):
        """The distance from `u` to the start of each edge, or the start of its own."""
        to_middle = [distance(u, (e, size * (1 - 1e-9))) for e, size in enumerate(network.lengths)]
        return np.array(to_middle) - network.lengths * (1 - 1e-9)

    farthest = [starts((e, size)) + network.lengths for e, size in enumerate(network.lengths)]
    depth = np.array([d[np.isfinite(d)].max(initial=0) for d in farthest])
    for u in slow.places(x):
        begin = starts(u)
        for d in (distance(u, v) for v in slow.places(x)):
            extent = np.clip(depth + network.lengths - d, 0, network.lengths).sum()
            if 0 < d < np.inf and extent > 1e-7:
                total += (d <= r) / (
                    np.sum((begin < d - 1e-7) & (d - 1e-7 < begin + network.lengths)) * extent
                )
    return total * network.total_length**2 / (len(x) * (len(x) - 1))


@given(patterns(ties=False), st.sampled_from(GRIDS))
def test_the_directed_k_equals_its_sum_over_pairs(x, r):
    assert_allclose(dlnr.directed_k_function(x, r).values, slow_directed_k(x, r), rtol=1e-7)


@given(patterns(["out-tree", "polytree", "in-tree"]))
def test_the_directed_k_takes_points_on_vertices(x):
    assert_allclose(
        dlnr.directed_k_function(x, GRIDS[0]).values, slow_directed_k(x, GRIDS[0]), 1e-7
    )


def test_the_directed_k_at_a_wide_tolerance_does_not_depend_on_the_largest_r():
    """The search then finds vertices well beyond the largest r."""
    network = dlnr.Network(None, [[0, 1]] * 6, np.ones(6))
    offsets = [0.6, 0.8, 0.3, 0.5, 0.9, 0, 0.2, 0.1, 1]
    x = dlnr.PointPattern(network, [0, 3, 0, 2, 5, 0, 0, 0, 0], offsets)
    short, long = (dlnr.directed_k_function(x, r, 0.25).values for r in ([0.5], [0.5, 2]))
    assert 0 < short[0] == pytest.approx(long[0])


@pytest.mark.parametrize("function", [dlnr.k_function, dlnr.directed_k_function])
@pytest.mark.parametrize("shape", ["out-tree", "in-tree", "merging"])
def test_the_mean_is_r_for_independent_points(function, shape):
    rng = np.random.default_rng(3)
    network = random_network(rng, shape, 12)
    model = dlnr.Poisson(60 / network.total_length)
    r = function(dlnr.simulate(model, network)).r[128::128]
    curves = [function(dlnr.simulate(model, network, seed=rng), r).values for _ in range(1500)]
    assert stats.ttest_1samp(curves, r[None]).pvalue.min() > 1e-3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"r": [0, 2, 1]}, "increase strictly"),
        ({"r": [-1, 1]}, "increase strictly"),
        ({"r": [0, np.nan]}, "NaN"),
        ({"tolerance": -1}, "tolerance must be"),
        ({"correction": "Ripley"}, "correction must be"),
        ({"between": ("thin", "fat")}, "0 have type 'fat'"),
        ({"intensity": np.zeros(566)}, "must be positive"),
        ({"intensity": dlnr.Hawkes(1, 1)}, "not a conditional one"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(dendrite, options, message):
    with pytest.raises(dlnr.DlnrError, match=message):
        dlnr.k_function(dendrite, **options)


def test_one_point_is_too_few(dendrite):
    with pytest.raises(dlnr.DlnrError, match="Too few points"):
        dlnr.k_function(dendrite[:1])


@pytest.mark.parametrize("between", [("thin", "stubby"), ("thin", "thin")])
def test_a_constant_rate_for_all_points_is_divided_among_the_types(dendrite, between):
    poisson, n = dlnr.fit(dlnr.Poisson(), dendrite), (dendrite.marks["type"] == "thin").sum()
    plain, weighted = (
        dlnr.k_function(dendrite, [50], between=between, intensity=i) for i in (None, poisson)
    )
    assert_allclose(weighted.values, plain.values * (1 - (between[1] == "thin") / n))


def test_k_has_no_theoretical_value_beyond_the_smallest_components_radius():
    x = dlnr.PointPattern(dlnr.Network(None, [[0, 1], [2, 3]], [20, 2]), 0, [3, 4])
    k = dlnr.k_function(x)
    assert k.r[-1] == pytest.approx(9.8)
    assert np.array_equal(np.isnan(k.theoretical), k.r > 1)


@pytest.mark.parametrize("room", [0, 40, 10**6])
def test_k_is_the_same_to_the_last_bit_whichever_distances_are_cached(monkeypatch, room):
    def pattern():
        network = random_network(np.random.default_rng(2), "merging", 30)
        return dlnr.simulate(dlnr.Poisson(60 / network.total_length), network)

    with monkeypatch.context() as patch:
        patch.setattr(second_order, "distance_cache", lambda *_: distance_cache._EMPTY)
        expected = [dlnr.k_function(pattern(), r).values for r in GRIDS]
    monkeypatch.setattr(distance_cache, "_MOST_ENTRIES", room)
    x = pattern()
    for r, values in 3 * list(zip(GRIDS, expected, strict=True)):
        assert np.array_equal(dlnr.k_function(x, r).values, values)
    assert (len(distance_cache._state(x.network).cache.first) > 1) == (room > 0)


def test_k_on_a_large_grid_is_its_sum_over_pairs_at_a_short_range():
    """So few vertices are within reach that no loop goes through all edges, or all points."""
    rng, number = np.random.default_rng(4), np.arange(36).reshape(6, 6)
    edges = [np.column_stack([a[:-1].ravel(), a[1:].ravel()]) for a in (number, number.T)]
    network = dlnr.Network(None, np.vstack(edges), rng.uniform(0.6, 1.4, 60))
    x, r = dlnr.simulate(dlnr.Poisson(0.5), network), np.linspace(0, 2.1, 8)
    at = slow.places(x)
    d = slow.undirected_distances(network, at, at)
    i, j = np.nonzero((d > 0) & (d < r[-1]))
    weight = [1 / circle_ends(network, at[a], d[a, b]) for a, b in zip(i, j, strict=True)]
    expected = (d[i, j] < r[:, None]) @ weight * network.total_length / (len(x) * (len(x) - 1))
    assert_allclose(dlnr.k_function(x, r).values, expected, atol=1e-11)


@pytest.mark.parametrize(
    "r",
    [
        residual_grid(40),
        np.linspace(3, 40, 100),
        np.append(np.linspace(0, 39, 50), 39 + 1e-9),
        np.cumsum(0.04 + 1e-13 * np.arange(1000)),
    ],
)
def test_pairs_fall_in_the_right_bins_of_a_partly_even_grid(r):
    x = dlnr.simulate(dlnr.Poisson(2), line(100))
    d = np.sort(np.abs(x.offset[:, None] - x.offset)[np.triu_indices(len(x), 1)])
    expected = 2 * d.searchsorted(r) * 100 / (len(x) * (len(x) - 1))
    assert_allclose(dlnr.k_function(x, r, correction="none").values, expected)
