from functools import partial

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_array_equal
from scipy import stats

import dlnr
from tests.strategies import line, patterns, split_edge

QUICK = {"nsim": 39, "kind": "erl", "n_jobs": 1}


@given(patterns(ties=False))
def test_a_shuffled_point_stays_on_its_branch_or_part_with_its_marks(x):
    x, rng = split_edge(x), np.random.default_rng(1)
    part = x.network.topology.component[x.network.edges[:, 0]]
    for within in ("branch", 0.7, "part"):
        y = dlnr.Shuffled(within).sampler(x)(rng)
        assert y.network is x.network
        assert y.marks.equals(x.marks)
        assert_array_equal(part[y.edge], part[x.edge])
        if within != "part":
            assert_array_equal(dlnr.join_edges(y).edge, dlnr.join_edges(x).edge)


@pytest.mark.parametrize(("within", "low", "high"), [("branch", 0, 12), (4.4, 4, 8)])
def test_a_shuffled_point_is_uniform_on_its_stretch(within, low, high):
    x = split_edge(dlnr.PointPattern(line(12), 0, np.full(3000, 5.0)))
    y = dlnr.Shuffled(within).sampler(x)(np.random.default_rng(1))
    assert stats.kstest(y.root_distance, stats.uniform(low, high - low).cdf).pvalue > 1e-3


def test_shuffling_holds_its_level_where_poisson_is_always_rejected():
    network = dlnr.Network(None, [[0, 1], [0, 2], [0, 3]], [20, 20, 20])
    uneven = dlnr.Poisson(lambda u: np.array([0.2, 1, 3])[u.edge])
    rejected = np.zeros(2, int)
    for seed in range(60):
        x = dlnr.simulate(uneven, network, seed=seed)
        for k, null in enumerate([None, dlnr.Shuffled()]):
            rejected[k] += dlnr.envelope_test(x, null, r=[1, 5], seed=seed, **QUICK).rejected
    assert rejected[0] > 55
    assert stats.binomtest(int(rejected[1]), 60, 0.05).pvalue > 1e-2


@pytest.mark.parametrize("mark", [None, "side"])
def test_relabelling_keeps_the_places_and_sees_sorted_marks(mark):
    x = dlnr.simulate(dlnr.Poisson(2), line(30))
    x = x.with_marks({"side": np.where(x.offset < 15, "a", "b"), "place": x.offset})
    y = dlnr.Relabelled(mark).sampler(x)(np.random.default_rng(1))
    assert_array_equal(y.offset, x.offset)
    assert sorted(y.marks["side"]) == sorted(x.marks["side"])
    assert y.marks["place"].equals(x.marks["place"]) == (mark == "side")
    cross = partial(dlnr.k_function, between=("a", "b"), mark="side")
    assert dlnr.envelope_test(x, dlnr.Relabelled(mark), cross, r=[2, 4], **QUICK).rejected


@pytest.mark.parametrize("mark", [None, "point"])
@pytest.mark.parametrize("within", ["branch", "part", 20])
def test_a_mark_goes_to_any_point_of_its_group_and_to_no_other(within, mark):
    network = dlnr.Network(None, [[0, 1], [1, 2], [2, 3], [2, 4], [5, 6]], [10, 15, 30, 30, 30])
    x = dlnr.PointPattern(network, [4, 0, 2, 1, 3, 2, 4], [25, 5, 1, 12, 2, 20, 3])
    x = x.with_mark("point", range(7))
    labels = {"branch": "dabacbd", "part": "baaaaab", 20: "babbbca"}
    group = np.array(list(labels[within]))
    draw, rng = dlnr.Relabelled(mark, within).sampler(x), np.random.default_rng(1)
    moved = sum(np.eye(7)[draw(rng).mark("point")] for _ in range(400)) / 400
    same = group[:, None] == group
    assert_array_equal(moved > 0, same)
    assert np.abs(moved - same / same.sum(axis=1)).max() < 0.1


@pytest.mark.slow
def test_sizes_that_grow_with_the_distance_are_not_alike_within_bands():
    network = dlnr.Network(None, [[0, 1], [1, 2], [1, 3], [1, 4]], [40, 110, 110, 110])
    sizes = partial(dlnr.mark_correlation, mark="size", r=[5], kind="moran", bandwidth=3)
    rejected = np.zeros(2, int)
    for seed in range(20):
        x = dlnr.simulate(dlnr.Poisson(0.6), network, seed=seed)
        x = x.with_mark("size", np.random.default_rng(seed).normal(x.root_distance / 50))
        for k, null in enumerate([dlnr.Relabelled(), dlnr.Relabelled(within=20)]):
            rejected[k] += dlnr.envelope_test(x, null, sizes, seed=seed, **QUICK).rejected
    assert rejected[0] >= 18
    assert stats.binomtest(int(rejected[1]), 20, 0.05).pvalue > 1e-2


def test_a_function_of_a_generator_is_a_null():
    x, model = dlnr.simulate(dlnr.Poisson(2), line(20)), dlnr.Poisson(3)
    own = dlnr.envelope_test(x, lambda rng: dlnr.simulate(model, x.network, seed=rng), **QUICK)
    assert_array_equal(own.simulated, dlnr.envelope_test(x, model, **QUICK).simulated)


@pytest.mark.get
@pytest.mark.parametrize("null", [dlnr.Shuffled(5), dlnr.Relabelled()], ids=repr)
def test_both_engines_give_one_test_under_a_rearrangement(null):
    x = dlnr.simulate(
        dlnr.Marked(dlnr.Poisson(2), dlnr.CategoricalMarks("type", {1: 0.5, 2: 0.5})), line(20)
    )
    ours, theirs = (
        engine.envelope_test(x, null, partial(engine.k_function, between=(1, 2)), **QUICK)
        for engine in (dlnr, dlnr.r)
    )
    assert theirs.p_value == pytest.approx(ours.p_value)
    assert theirs.upper == pytest.approx(ours.upper)


def test_an_inhomogeneous_k_is_tested_against_its_own_intensity():
    truth = dlnr.Poisson(dlnr.LogLinear("distance", {"intercept": 2, "distance": -0.1}))
    x = dlnr.simulate(truth, line(30))
    fit = dlnr.fit(dlnr.Poisson(dlnr.LogLinear("distance")), x)
    for intensity in (fit, fit.model, fit.model.rate):
        statistic = partial(dlnr.k_function, intensity=intensity)
        tests = [dlnr.envelope_test(x, null, statistic, **QUICK) for null in (None, fit)]
        assert_array_equal(tests[0].simulated, tests[1].simulated)
    with pytest.warns(dlnr.DlnrWarning, match="constant rate.*null="):
        dlnr.envelope_test(x, statistic=lambda y: dlnr.k_function(y, intensity=fit), **QUICK)


@pytest.mark.parametrize(
    ("null", "message"),
    [
        (lambda: dlnr.Shuffled("edge"), "'branch', 'part'"),
        (lambda: dlnr.Shuffled(-1), "above 0"),
        (lambda: dlnr.Shuffled(1e-12), "too short"),
        (lambda: dlnr.Shuffled, "call it"),
        (lambda: dlnr.Relabelled("size"), "no mark 'size'"),
        (lambda: dlnr.Relabelled(within="edge"), "'branch', 'part'"),
        (lambda: dlnr.Relabelled(within=1e-9), "alone in its group"),
        (lambda: dlnr.Relabelled(), "does not read the marks"),
        (lambda: lambda rng: rng.random(3), "must be a PointPattern"),
        (lambda: "poisson", "null must be"),
    ],
)
def test_a_null_that_cannot_work_is_refused(dendrite, null, message):
    with pytest.raises(dlnr.DlnrError, match=message):
        dlnr.envelope_test(dendrite[:30], null(), **QUICK)


MONTE_CARLO_TESTS = [
    pytest.param(partial(dlnr.envelope_test, **QUICK), id="built-in"),
    pytest.param(partial(dlnr.envelope_test, **QUICK | {"n_jobs": 2}), id="two workers"),
    pytest.param(partial(dlnr.hot_spots, sigma=2, nsim=39, n_jobs=1), id="hot spots"),
    pytest.param(partial(dlnr.r.envelope_test, **QUICK), id="R", marks=pytest.mark.get),
]


@pytest.mark.parametrize("test", MONTE_CARLO_TESTS)
def test_a_null_that_forgets_its_generator_is_refused(test):
    model, net = dlnr.Poisson(2), line(20)
    x = dlnr.simulate(model, net, seed=2)
    with pytest.raises(dlnr.InputError, match=r"same pattern in all 39.*seed=rng"):
        test(x, null=lambda rng: dlnr.simulate(model, net))


def test_random_marks_do_not_hide_fixed_places_nor_the_reverse():
    model, net = dlnr.Poisson(2), line(20)
    x = dlnr.simulate(model, net, seed=2)
    x = x.with_mark("size", x.offset)

    def fixed_places(rng):
        y = dlnr.simulate(model, net)
        return y.with_mark("size", rng.random(len(y)))

    def fixed_permutation(rng):
        return x.with_mark("size", np.random.default_rng(1).permutation(x.offset))

    for null, statistic in [
        (fixed_places, dlnr.k_function),
        (fixed_permutation, partial(dlnr.mark_correlation, mark="size")),
    ]:
        with pytest.raises(dlnr.InputError, match="same pattern"):
            dlnr.envelope_test(x, null, statistic, **QUICK)


def test_a_statistic_that_is_constant_under_a_random_null_is_not_refused():
    net = line(20)
    x = dlnr.PointPattern(net, 0, [1, 1, *range(2, 20)], {"size": np.arange(20.0)})

    def uniform(rng):
        return dlnr.PointPattern(net, 0, rng.uniform(0, 20, 20))

    def relabelled(rng):
        return x.with_mark("size", rng.permutation(20))

    def coincident(y):
        return np.sum(dlnr.nearest_distances(y) == 0)

    def is_sorted(y):
        return float(y.marks["size"].is_monotonic_increasing)

    assert dlnr.envelope_test(x, uniform, len, **QUICK).p_value == 1
    assert dlnr.envelope_test(x, uniform, coincident, **QUICK).p_value == 1 / 40
    assert dlnr.envelope_test(x, relabelled, is_sorted, **QUICK).p_value == 1 / 40


def test_given_curves_that_are_all_alike_get_a_warning():
    with pytest.warns(dlnr.DlnrWarning, match="All 39 simulated curves.*seed"):
        dlnr.global_envelope([0, 2, 3], [[0, 1, 2]] * 39, kind="erl")


@pytest.mark.filterwarnings("error")
def test_a_type_named_inhomogeneous_does_not_make_k_inhomogeneous():
    x = dlnr.simulate(dlnr.Poisson(2), line(20))
    x = x.with_mark("type", np.resize(["inhomogeneous", "smooth"], len(x)))
    cross = partial(dlnr.k_function, between=("inhomogeneous", "smooth"))
    assert not dlnr.envelope_test(x, statistic=cross, **QUICK).function.inhomogeneous
