import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, stats

import dlnr
from tests.strategies import diamonds, line, patterns, rescale, split_edge


def reflected(t, points, sigma, length):
    """The Gaussian kernels of the points and of their mirror images in both ends, (t, points)."""
    shifts = 2 * length * np.arange(-30, 31)[:, None, None]
    return sum(stats.norm.pdf(t[:, None], shifts + s * points, sigma).sum(axis=0) for s in (1, -1))


@pytest.mark.parametrize("sigma", [0.05, 1, 30])
def test_on_a_line_the_kernel_is_a_gaussian_reflected_at_the_ends(sigma):
    x = dlnr.PointPattern(line(10), 0, [0, 0.1, 4, 4, 9.9])
    f, t = dlnr.density(x, sigma), np.linspace(0, 10, 1001)
    expected = reflected(f.places.offset, x.offset, sigma, 10).sum(axis=1)
    assert_allclose(f.values, expected, atol=1e-10 * expected.max())
    between = reflected(t, x.offset, sigma, 10).sum(axis=1)
    assert_allclose(f(dlnr.PointPattern(x.network, 0, t)), between, atol=2e-4 * expected.max())
    others = (reflected(x.offset, x.offset, sigma, 10) * (1 - np.eye(5))).sum(axis=1)
    assert_allclose(f.leave_one_out, others, atol=1e-10 * expected.max())


@given(patterns(whole_lengths=[True]))
def test_on_any_network_it_solves_the_heat_equation_as_a_fine_mesh_does(x):
    net, step, sigma = x.network, 0.125, 1.5
    x = dlnr.PointPattern(net, x.edge, np.round(x.offset / step) * step)
    chains, size = [], net.n_vertices
    for (tail, head), count in zip(net.edges, (net.lengths / step).astype(int), strict=True):
        chains.append(np.array([tail, *range(size, size + count - 1), head]))
        size += count - 1
    links = np.zeros((size, size))
    for chain in chains:
        np.add.at(links, (chain[:-1], chain[1:]), 1)
    links += links.T
    degree = links.sum(axis=1)
    rates, modes = linalg.eigh((np.diag(degree) - links) / step, np.diag(degree) * step / 2)
    at = modes[[chains[e][round(t / step)] for e, t in zip(x.edge, x.offset, strict=True)]]
    kernel, f = at * np.exp(-rates * sigma**2 / 2) @ at.T, dlnr.density(x, sigma)
    assert_allclose(f(x), kernel.sum(axis=1), atol=2e-3 * f(x).max())
    assert_allclose(f.leave_one_out, kernel.sum(axis=1) - kernel.diagonal(), atol=2e-3 * f(x).max())


@given(patterns(), st.sampled_from([0.1, 1.0, 5.0]))
def test_each_part_keeps_its_mass_and_leaving_out_is_deleting(x, sigma):
    f, net = dlnr.density(x, sigma), x.network
    mass = np.bincount(net.part, f.edge_means() * net.lengths)
    assert_allclose(mass, np.bincount(net.part[x.edge], minlength=len(mass)), atol=1e-9)
    assert f.values.min() >= 0
    assert f.leave_one_out[0] == pytest.approx(
        dlnr.density(x[1:], sigma)(x[0])[0], abs=1e-3 * f.values.max()
    )
    for other, factor in (split_edge(x), 1), (rescale(x, 1e6), 1e6):
        again = dlnr.density(other, sigma * factor).leave_one_out * factor
        assert_allclose(again, f.leave_one_out, atol=1e-10 * f.values.max())


def test_an_edge_far_shorter_than_the_bandwidth_costs_no_digits():
    net = dlnr.Network([[0], [5], [5 + 1e-13], [10], [77]], [[0, 1], [1, 2], [2, 3]])
    f = dlnr.density(dlnr.PointPattern(net, [0, 2], [4, 1]), 2)
    assert f.leave_one_out[0] == pytest.approx(reflected(np.array([4]), 6, 2, 10).item(), rel=1e-10)


def test_cross_validation_maximises_the_likelihood_of_the_points_left_out():
    t = np.random.default_rng(1).normal([20, 60], 4, (40, 2)).ravel()
    scan = np.geomspace(0.5, 8, 60)
    scores = [np.log((reflected(t, t, s, 100) * (1 - np.eye(80))).sum(axis=1)).sum() for s in scan]
    chosen = dlnr.density(dlnr.PointPattern(line(100), 0, t)).sigma
    assert chosen == pytest.approx(scan[np.argmax(scores)], rel=0.03)
    with pytest.warns(dlnr.DlnrWarning, match="coincide"):
        dlnr.density(dlnr.PointPattern(line(100), 0, np.repeat(t, 2)))


@pytest.mark.r
def test_spatstat_approaches_it_as_its_mesh_is_refined():
    x = dlnr.read_pattern(Path(__file__).parents[3] / "data/streets.rds", root=0).with_marks(None)
    sigma = x.network.lengths.mean() / 2
    ours, errors = dlnr.density(x, sigma), []
    for step in (sigma / 10, sigma / 40):
        theirs = dlnr.r.call("density.lpp", x, sigma, dx=step)
        errors.append(np.abs(theirs.values - ours(theirs.places)).max() / ours.values.max())
    assert errors[1] < errors[0] / 2 < 0.03


def test_weights_are_masses(dendrite):
    thin = (dendrite.marks["type"] == "thin").to_numpy()
    weighted = dlnr.density(dendrite.with_mark("w", -2.0 * thin), 10, weights="w")
    assert_allclose(
        weighted.values, -2 * dlnr.density(dendrite[thin], 10).values, rtol=1e-3, atol=1e-9
    )
    assert dlnr.density(dendrite[:0], 10).integral() == 0


def test_risks_are_ratios_of_intensities_and_their_bandwidth_sees_the_types(dendrite):
    shares, kind = dlnr.relative_risk(dendrite, sigma=20), dendrite.marks["type"]
    thin, stubby = (dlnr.density(dendrite[kind == k], 20)(dendrite) for k in ("thin", "stubby"))
    assert_allclose(sum(shares.values())(dendrite), 1)
    assert_allclose(
        shares["thin"](dendrite), thin / dlnr.density(dendrite, 20)(dendrite), rtol=1e-3
    )
    assert_allclose(
        dlnr.relative_risk(dendrite, sigma=20, control="stubby")["thin"](dendrite), thin / stubby
    )
    t = np.arange(0.25, 100, 0.5)
    noise = np.random.default_rng(0).random(200)
    striped = dlnr.PointPattern(line(100), 0, t, {"type": (t // 10 % 2 == 0) ^ (noise < 0.1)})
    mixed = striped.with_mark("type", np.arange(200) % 2 == 0)
    assert dlnr.relative_risk(striped)[True].sigma < 4 < 40 < dlnr.relative_risk(mixed)[True].sigma


def test_a_residual_map_subtracts_the_smoothed_intensity(hawkes):
    x = dlnr.PointPattern(line(10), 0, [2, 7])
    left = dlnr.residual_map(
        dlnr.fit(dlnr.Poisson(lambda u: 2 + np.cos(np.pi * u.offset / 5)), x), 1
    )
    t = left.places.offset
    expected = 2 + np.cos(np.pi * t / 5) * np.exp(-((np.pi / 5) ** 2) / 2)
    assert_allclose(left.values, reflected(t, x.offset, 1, 10).sum(axis=1) - expected, atol=1e-4)
    assert dlnr.residual_map(hawkes, 10).integral() == pytest.approx(0, abs=1e-3)


def test_a_function_is_combined_exactly_and_serves_as_rate_intensity_and_covariate(dendrite):
    f, g = dlnr.density(dendrite, 10), dlnr.density(dendrite[::2], 25)
    mixed = pickle.loads(pickle.dumps(np.log(1 + f / g) - np.float64(2) * f**2))
    a, b = f(dendrite), g(dendrite)
    assert_allclose(mixed(dendrite), np.log(1 + a / b) - 2 * a**2)
    assert_allclose(f(dlnr.join_edges(dendrite)), a)
    assert_allclose(f(dendrite.with_edge_data(w=np.ones(639))), a)
    assert dlnr.log_likelihood(dlnr.Poisson(f), dendrite) == pytest.approx(np.log(a).sum() - 566)
    assert_allclose(*(dlnr.k_function(dendrite, intensity=i).values for i in (f, a)))
    drawn = dlnr.simulate(dlnr.Poisson(20 * g), dendrite.network)
    fit = dlnr.fit(dlnr.Poisson(dlnr.LogLinear({"g": np.log(g)})), drawn)
    assert fit.params["g"] == pytest.approx(1, abs=4 * fit.stderr["g"])


def test_a_function_with_many_samples_is_integrated_between_them():
    x = dlnr.simulate(dlnr.Poisson(0.1), line(20_000))
    f = dlnr.density(x, 2)
    assert dlnr.integrated_intensity(dlnr.Poisson(f), x[:0]).sum() == pytest.approx(len(x))


def test_samples_are_joined_along_branches_and_lend_their_value_to_a_branch_without():
    net = dlnr.Network(None, [[0, 1], [1, 2], [2, 3], [2, 4], [5, 6]], [2, 2, 1, 1, 1])
    f = dlnr.NetworkFunction("f", dlnr.PointPattern(net, [1, 0, 2], [1, 1, 0.5]), [3, 1, 9])
    asked = dlnr.PointPattern(net, [0, 0, 1, 2, 3, 4], [0, 2, 1.5, 1, 0.5, 0.5])
    assert_allclose(f(asked), [1, 2, 3, 9, 9, np.nan])
    assert f.to_frame()["value"].tolist() == [3, 1, 9]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        *[(lambda x, s=s: dlnr.density(x, s), "above 0") for s in (-1, 0, np.inf, "wide", [1, 2])],
        (lambda x: dlnr.density(x, 1e12), "far beyond"),
        (lambda x: dlnr.density(x, 1e-12), "too small"),
        (lambda x: dlnr.density(x[:1]), "Too few points"),
        (lambda x: dlnr.density(x, 5, weights=[1]), "weights has shape"),
        (lambda x: dlnr.density(x, 5) * np.ones(3), "call it"),
        (lambda x: dlnr.density(x, 5)(dlnr.PointPattern(diamonds(1), 0, [0])), "another network"),
        (lambda x: dlnr.relative_risk(x[:1]), "two types"),
        (lambda x: dlnr.relative_risk(x, control="fat"), "one of"),
        (lambda x: dlnr.pair_correlation(x, bandwidth=1e300), "far beyond"),
        (lambda x: dlnr.mark_correlation(x, np.ones(len(x))), "by its name"),
        (lambda x: x.with_mark("a", [[1], [1, 2]]), "one value for each"),
        (lambda x: dlnr.restrict(x, [[True], [True, False]]), "True or False"),
        (lambda x: dlnr.intensity_profile(x, [[1], [1, 2]]), "one value for each"),
    ],
)
def test_mistakes_are_explained(dendrite, mistake, message):
    with pytest.raises(dlnr.InputError, match=message):
        mistake(dendrite)
