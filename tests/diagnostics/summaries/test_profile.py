from functools import partial

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import optimize, stats

import dlnr
from tests.strategies import line, patterns


@given(patterns(["out-tree", "in-tree"]))
def test_a_bin_has_its_points_over_its_length_with_the_exact_poisson_interval(x):
    near = x.network.root_distance[x.network.edges].min(axis=1)
    breaks = np.array([0, 0.3, 0.55, 1.01]) * x.network.root_distance.max()
    length = np.diff([np.clip(b - near, 0, x.network.lengths).sum() for b in breaks])
    count = np.histogram(x.root_distance, breaks)[0]
    profile = dlnr.intensity_profile(x, "distance", bins=breaks, level=0.9)
    assert_allclose(profile.values, count / length, rtol=1e-6)
    assert_allclose(stats.poisson.cdf(count, profile.upper * length), 0.05, rtol=1e-5)
    assert_allclose(stats.poisson.sf(count - 1, profile.lower * length)[count > 0], 0.05, rtol=1e-5)


@pytest.mark.parametrize("bandwidth", [None, 2])
def test_the_profile_of_degree_0_is_a_ratio_of_kernel_sums(dendrite, bandwidth):
    profile = dlnr.intensity_profile(dendrite, "distance", bandwidth, degree=0)
    net = dendrite.network
    kernel = stats.norm(profile.r[:, None], profile.bandwidth)
    start = net.root_distance[net.edges[:, 0]]
    length = (kernel.cdf(start + net.lengths) - kernel.cdf(start)).sum(axis=1)
    expected = kernel.pdf(dendrite.root_distance).sum(axis=1) / length
    assert_allclose(profile.values, expected, atol=3e-3 * expected.max())


def test_the_profile_maximises_the_penalised_local_likelihood(dendrite):
    profile, net = dlnr.intensity_profile(dendrite, bandwidth=8), dendrite.network
    along = net.root_distance[net.edges[:, :1]] + np.outer(net.lengths, np.arange(0.05, 1, 0.1))

    def loss(line, at):
        u, v = (dendrite.root_distance - at) / 8, (along - at) / 8
        expected = net.lengths @ np.exp(line[0] + line[1] * v - v**2 / 2).mean(axis=1)
        return expected - np.exp(-(u**2) / 2) @ (line[0] + line[1] * u) + line[1] ** 2 / 8

    best = [optimize.minimize(loss, [-1, 0], (at,)).x[0] for at in profile.r[::64]]
    assert_allclose(profile.values[::64], np.exp(best), rtol=0.01)


def test_the_profile_follows_a_rate_that_rises_from_a_bare_start():
    def rate(distance):
        return 1 / (1 + np.exp((40 - distance) / 8))

    network = dlnr.Network(None, [[0, 1], [1, 2], [1, 3], [1, 4]], [20, 80, 80, 80])
    x = dlnr.simulate(dlnr.Poisson(lambda u: 400 * rate(u.root_distance)), network, seed=1)
    at = np.array([10, 20, 30])
    local, ratio = (
        np.interp(at, p.r, p.values) / (400 * rate(at))
        for p in (dlnr.intensity_profile(x, bandwidth=7, degree=degree) for degree in (1, 0))
    )
    assert_allclose(local, 1, atol=0.2)
    assert ratio[:2].min() > 1.4


@pytest.mark.r
def test_it_equals_rhohat_away_from_the_ends_of_the_range(dendrite):
    x = dendrite.with_marks(None)
    theirs = dlnr.r.call("rhohat", x, "y", bw=8.0, nd=20_000)
    ours, inner = dlnr.intensity_profile(x, "y", 8, degree=0), abs(theirs.r - 225) < 65
    assert_allclose(
        np.interp(theirs.r, ours.r, ours.values)[inner], theirs.values[inner], rtol=0.02
    )


def test_the_band_covers_a_poisson_rate_and_is_too_narrow_for_clusters():
    def coverage(copies):
        drawn = (dlnr.simulate(dlnr.Poisson(1 / copies), network, seed=k) for k in range(100))
        found = [
            dlnr.intensity_profile(x[np.arange(len(x)).repeat(copies)], bandwidth=10) for x in drawn
        ]
        return np.mean([(p.lower <= 1) & (p.upper >= 1) for p in found])

    network = line(300)
    assert 0.94 < coverage(1) < 0.99
    assert coverage(4) < 0.8


def test_categories_orders_and_steps_get_their_own_rates(dendrite):
    net = dendrite.network
    rates = (
        np.bincount(net.strahler_order[dendrite.edge])[1:]
        / np.bincount(net.strahler_order, net.lengths)[1:]
    )
    names = np.array(list("-abcd"))[net.strahler_order]
    by_name = dlnr.intensity_profile(dendrite, names).to_frame()
    assert by_name["covariate"].tolist() == list("abcd")
    assert_allclose(by_name["rate"], rates)
    assert_allclose(dlnr.intensity_profile(dendrite, "strahler_order").values, rates)
    assert_allclose(
        dlnr.intensity_profile(dendrite, "strahler_order", bins=[1, 2, 3, 4, 5]).values, rates
    )
    smooth = dlnr.intensity_profile(dendrite, lambda u: net.strahler_order[u.edge], 0.02)
    assert_allclose(smooth.values, rates[smooth.r.round().astype(int) - 1], rtol=1e-4)


def test_a_profile_is_a_statistic_that_finds_a_trend():
    x = dlnr.simulate(dlnr.Poisson(lambda u: u.offset / 25), line(100))
    test = dlnr.envelope_test(
        x, statistic=partial(dlnr.intensity_profile, bins=5), nsim=99, kind="erl"
    )
    assert [side for side, *_ in test.excursions()] == ["below", "above"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"covariate": np.ones(566)}, "each of the 639 edges"),
        ({"covariate": lambda u: u.coordinates}, "one number for each place"),
        ({"covariate": "depth"}, "no covariate 'depth'"),
        ({"covariate": None}, "no covariate|is a name"),
        ({"covariate": np.ones(639)}, "1 everywhere"),
        ({"bandwidth": -1}, "between"),
        ({"degree": 2}, "degree"),
        ({"bandwidth": 1e12}, "between"),
        ({"bins": [500, 600]}, "No bin holds"),
        ({"bins": [3, 2]}, "increasing"),
    ],
)
def test_mistakes_are_explained(dendrite, arguments, message):
    with pytest.raises(dlnr.InputError, match=message):
        dlnr.intensity_profile(dendrite, **arguments)
