"""Every model against its formula, on random networks with ties and points on vertices."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad

import dlnr
from dlnr.geometry.cut import cut_at_points
from tests import slow
from tests.strategies import diamonds, line, patterns, random_pattern, shuffle_edges, split_edge
from tests.zoo import ZOO, shapes_for

every_model = pytest.mark.parametrize("name", ZOO)


@every_model
@settings(max_examples=12)
@given(st.data())
def test_the_intensity_equals_a_walk_over_paths(name, data):
    (model, formula, _), x = ZOO[name], data.draw(patterns(shapes_for(name)))
    others = random_pattern(np.random.default_rng(len(x)), x.network, 6)
    for at in (x, others):
        expected = [formula(x, place) for place in slow.places(at)]
        assert_allclose(dlnr.intensity(model, x, at.edge, at.offset), expected, rtol=1e-10)


@every_model
@settings(max_examples=4)
@given(st.data())
def test_residuals_and_likelihood_equal_quadrature_of_the_formula(name, data):
    (model, formula, _), x = ZOO[name], data.draw(patterns(shapes_for(name)))[:6]
    is_typed = name.startswith("multitype")

    def integral(edge, end):
        knots = np.unique([0, end, *x.offset[(x.edge == edge) & (x.offset < end)]])
        along = lambda t: formula(x, (edge, t), *["a"] * is_typed)  # noqa: E731
        return sum(quad(along, a, b, epsabs=1e-10, epsrel=1e-10)[0] for a, b in pairwise(knots))

    stretched = dlnr.residuals(model, x)
    stretched, chosen = (stretched["a"], x[x.marks["type"] == "a"]) if is_typed else (stretched, x)
    for edge in np.unique(chosen.edge)[:2]:
        whole = integral(edge, x.network.lengths[edge])
        assert_allclose(stretched.network.lengths[edge], whole, rtol=1e-8)
        k = np.flatnonzero(chosen.edge == edge)[-1]
        assert_allclose(
            stretched.offset[k], integral(edge, chosen.offset[k]), rtol=1e-8, atol=1e-12
        )
    marks = [[m] * is_typed for m in x.marks["type"]]
    logs = sum(np.log(formula(x, u, *m)) for u, m in zip(slow.places(x), marks, strict=True))
    expected = logs - dlnr.integrated_intensity(model, x).sum()
    assert_allclose(dlnr.log_likelihood(model, x), expected, rtol=1e-10)


@dataclass(frozen=True)
class Plain(dlnr.Model):
    """A model without its built-in formulas."""

    model: dlnr.Model

    def intensity(self, history, t):
        return self.model.intensity(history, t)


@every_model
@settings(max_examples=6)
@given(st.data())
def test_the_built_in_formulas_equal_what_follows_from_the_intensity_alone(name, data):
    model, x = ZOO[name].model, data.draw(patterns(shapes_for(name)))
    for f, arguments in ((dlnr.intensity, (x.edge, x.offset)), (dlnr.integrated_intensity, ())):
        assert_allclose(f(Plain(model), x, *arguments), f(model, x, *arguments), rtol=1e-8)
    if name.startswith("multitype"):
        total = dlnr.log_likelihood(Plain(model), x) + model.mark_log_likelihood(cut_at_points(x))
        assert_allclose(total, dlnr.log_likelihood(model, x), rtol=1e-8)


@every_model
@settings(max_examples=10)
@given(st.data())
def test_edge_order_splitting_and_joining_leave_the_likelihood_unchanged(name, data):
    model, x = ZOO[name].model, data.draw(patterns(shapes_for(name)))
    changed = [shuffle_edges(x), split_edge(x), dlnr.join_edges(x), x[::-1]]
    values = [dlnr.log_likelihood(model, y) for y in changed]
    assert_allclose(values, dlnr.log_likelihood(model, x), rtol=1e-9)


@every_model
@settings(max_examples=5)
@given(st.data())
def test_analytic_derivatives_equal_differences(name, data):
    model, x = ZOO[name].model, data.draw(patterns(shapes_for(name)))
    value, gradient = model.score(cut_at_points(x))
    assert_allclose(value, dlnr.log_likelihood(model, x), rtol=1e-10)
    for key, slope in gradient.items():
        at = model.parameters()[key].value
        values = [dlnr.log_likelihood(model.with_values({key: at + h}), x) for h in (1e-6, 2e-6)]
        difference = (4 * values[0] - values[1] - 3 * value) / 2e-6
        assert_allclose(slope, difference, rtol=1e-5, atol=1e-5)


def test_a_thousand_diamonds_pass_on_each_points_whole_mass():
    x = dlnr.PointPattern(diamonds(1000), [0, 1, 7], [0.5, 0.25, 1.0])
    model = dlnr.Hawkes(1e-9, 0.7, dlnr.Exponential(0.05), "split")
    excited = dlnr.integrated_intensity(model, x).sum() - 1e-9 * x.network.total_length
    assert_allclose(excited, 3 * 0.7, rtol=1e-10)


def test_split_paths_of_equal_length_are_bundled_not_enumerated():
    x, place = dlnr.PointPattern(diamonds(200), [0], [0.5]), ([398], [0.5])
    values = [
        dlnr.intensity(dlnr.Hawkes(1e-30, 1, kernel, "split"), x, *place)
        for kernel in (dlnr.Exponential(0.01), dlnr.Gamma(1, 0.01))
    ]
    assert_allclose(*values, rtol=1e-10)


def test_too_many_different_path_lengths_are_refused():
    network = diamonds(40).with_lengths(np.random.default_rng(0).uniform(1, 2, 80))
    model = dlnr.Hawkes(1, 0.5, dlnr.PowerLaw(1, 1), "split")
    with pytest.raises(dlnr.DlnrError, match="different lengths"):
        dlnr.intensity(model, dlnr.PointPattern(network, [0], [0.5]), 79, 0.5)


def test_routes_that_are_too_many_to_keep_give_the_same_likelihood(monkeypatch):
    x = dlnr.simulate(dlnr.Poisson(1), line(1200))
    monkeypatch.setattr("dlnr.models.numerics.pairwise._KEPT_ROUTES", 1000)
    monkeypatch.setattr("dlnr.models.numerics.pairwise._BLOCK", 700)
    expected = dlnr.log_likelihood(dlnr.Hawkes(1, 0.5, dlnr.Exponential(0.01)), x)
    for _ in range(2):
        assert_allclose(dlnr.log_likelihood(dlnr.Hawkes(1, 0.5, dlnr.Gamma(1, 0.01)), x), expected)


def test_a_narrow_peak_after_a_point_is_not_missed():
    x, model = dlnr.PointPattern(line(1e4), [0], [1]), dlnr.Hawkes(1e-4, 0.5, dlnr.Exponential(1e3))
    assert_allclose(dlnr.integrated_intensity(Plain(model), x), [1.5], rtol=1e-8)


def test_a_rate_with_jumps_is_integrated_exactly():
    model = dlnr.Poisson(lambda u: np.where(np.abs(u.offset - np.pi) < 0.01, 100.0, 1.0))
    total = dlnr.integrated_intensity(model, dlnr.PointPattern(line(10), [], []))
    assert_allclose(total, [10 + 99 * 0.02], rtol=1e-8)


def test_a_subclass_with_a_new_intensity_does_not_inherit_formulas():
    class Doubled(dlnr.Hawkes):
        def intensity(self, history, t):
            return 2 * super().intensity(history, t)

    x, arguments = dlnr.PointPattern(line(3), [0, 0], [1, 2]), (1, 0.5, dlnr.Exponential(2))
    single = dlnr.integrated_intensity(dlnr.Hawkes(*arguments), x)
    assert_allclose(dlnr.integrated_intensity(Doubled(*arguments), x), 2 * single)


@pytest.mark.parametrize("base", [object, dlnr.Model])
def test_an_intensity_from_a_mixin_replaces_the_built_in_formulas(base):
    class Twice(base):
        def intensity(self, history, t):
            return 2 * super().intensity(history, t)

    class Doubled(Twice, dlnr.Hawkes):
        pass

    x, model = dlnr.PointPattern(line(3), [0, 0], [1, 2]), Doubled(1, 0.5, dlnr.Exponential(2))
    expected = dlnr.log_likelihood(dlnr.Hawkes(2, 1, dlnr.Exponential(2)), x)
    assert dlnr.log_likelihood(model, x) == pytest.approx(expected)
    assert len(dlnr.simulate(Doubled(1, 0, dlnr.Exponential(2)), line(100))) > 150


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: dlnr.Hawkes(mu=-1), "mu must be a finite, positive"),
        (lambda: dlnr.Hawkes(alpha=np.nan), "alpha must be"),
        (lambda: dlnr.Hawkes(mu="1"), "must be a number"),
        (lambda: dlnr.Hawkes(paths="all"), "'shortest', 'split'"),
        (lambda: dlnr.Hawkes(kernel=dlnr.Exponential), "kernel must be"),
        (lambda: dlnr.Density("norm"), r"density on \(0, inf\)"),
        (lambda: dlnr.Density("gamma", {"b": 1}), "no argument 'b'"),
        (lambda: dlnr.NonlinearHawkes(link="log"), "link must be"),
        (lambda: dlnr.MultitypeHawkes([1, 2], types=["a", "a"]), "each type once"),
        (lambda: dlnr.MultitypeHawkes([1, 2], types=list("abc")), "2 entries for the 3 types"),
        (lambda: dlnr.LogLinear("distance", {"slope": 1}), "no coefficient 'slope'"),
        (lambda: dlnr.CategoricalMarks("type", {"a": 0.5, "b": 0.6}), "add up to 1"),
    ],
)
def test_a_bad_model_is_refused_with_the_cause(build, message):
    with pytest.raises(dlnr.DlnrError, match=message):
        build()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (dlnr.Hawkes(1), "no value for alpha, kappa"),
        (dlnr.Hawkes, "call it"),
        (dlnr.SelfCorrecting(1, 1), "single root"),
        (dlnr.Poisson(lambda u: u.offset - 0.5), "must be 0 or more"),
        (dlnr.Poisson(lambda u: np.ones(3)), "shape"),
        (dlnr.Poisson(dlnr.LogLinear("depth", {"intercept": 0, "depth": 1})), "no covariate"),
        (dlnr.MultitypeHawkes(1, 0.1, dlnr.Exponential(1), ["a"]), "Point 1 has type 'b'"),
        (dlnr.MultitypeHawkes(1, 0.1, dlnr.Exponential(1), mark="kind"), "no mark 'kind'"),
    ],
)
def test_a_model_that_does_not_suit_the_data_is_refused(model, message):
    river = dlnr.Network(None, [[0, 2], [1, 2]], [1, 1])
    with pytest.raises(dlnr.DlnrError, match=message):
        dlnr.log_likelihood(
            model, dlnr.PointPattern(river, [0, 1], [0.7, 0.8], {"type": list("ab")})
        )


@pytest.mark.parametrize(
    "kernel", [dlnr.Gamma(20, 20), dlnr.Density("uniform", {"loc": 1, "scale": 1})]
)
def test_a_delayed_peak_on_a_long_edge_is_not_missed(kernel):
    x, linear = dlnr.PointPattern(line(5001), [0], [1]), dlnr.Hawkes(1e-4, 0.5, kernel)
    assert_allclose(dlnr.integrated_intensity(Plain(linear), x), [1.0001], rtol=1e-8)
    extra = quad(lambda d: np.expm1(3 * kernel.density(d)), 0, 9, points=[1, 2])[0]
    total = dlnr.integrated_intensity(dlnr.NonlinearHawkes(-5, 3, kernel), x)
    assert_allclose(total, [np.exp(-5) * (5001 + extra)], rtol=1e-8)


def test_inverse_simulation_sees_a_delayed_peak():
    model = dlnr.Hawkes(0.002, 0.5, dlnr.Gamma(20, 20))
    x = dlnr.simulate(Plain(model), line(150_000))
    assert dlnr.gap_test(dlnr.residuals(model, x)).p_value > 1e-3
    assert abs(len(x) - dlnr.integrated_intensity(model, x)[0]) < 3 * np.sqrt(len(x))


def test_the_integral_is_precise_when_the_kernels_mass_lies_far_beyond_the_network():
    kernel, x = dlnr.Gamma(30, 0.5), dlnr.PointPattern(diamonds(2), [0], [0.5])
    model = dlnr.Hawkes(1, 1e40, kernel)
    excited = 1e40 * (kernel.cumulative(np.array([1.5, 2])).sum() - kernel.cumulative(0.5))
    assert_allclose(dlnr.integrated_intensity(model, x).sum(), 5 + excited)
    assert_allclose(dlnr.log_likelihood(model, x), -5 - excited)
