from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy import stats

import dlnr
from tests import slow
from tests.strategies import line, patterns
from tests.zoo import ZOO, Recovering


@dataclass(frozen=True)
class Inherited(dlnr.Marks):
    stay: float | None = dlnr.parameter("positive", start=0.5)

    def distribution(self, history):
        if not len(history):
            return {"a": 0.5, "b": 0.5}
        parent = history.mark(self.name)[history.distances.argmin()]
        return {level: self.stay if level == parent else 1 - self.stay for level in "ab"}


@dataclass(frozen=True)
class SizeMatters(dlnr.Model):
    alpha: float | None = dlnr.parameter("nonnegative", start=0.1)

    def intensity(self, history, t):
        return 1 + self.alpha * np.exp(-(t[:, None] + history.distances)) @ history.mark("size")

    def bound(self, history):
        return self.intensity(history, np.zeros(1))[0], np.inf


@settings(max_examples=10)
@given(patterns())
def test_the_likelihood_is_intensity_times_mark_density(x):
    ground = ZOO["hawkes"].model
    sizes = dlnr.ContinuousMarks("size", "gamma", {"a": 3, "scale": lambda u: 1 + u.offset})
    model = dlnr.Marked(
        dlnr.Marked(ground, sizes), dlnr.CategoricalMarks("type", {"a": 0.3, "b": 0.7})
    )
    expected = (
        dlnr.log_likelihood(ground, x)
        + stats.gamma.logpdf(x.marks["size"], 3, scale=1 + x.offset).sum()
        + np.log(np.where(x.marks["type"] == "a", 0.3, 0.7)).sum()
    )
    assert_allclose(dlnr.log_likelihood(model, x), expected)
    assert dlnr.residuals(model, x) == dlnr.residuals(ground, x)


@settings(max_examples=10)
@given(patterns(ties=False))
def test_a_marks_history_is_what_precedes_its_point(x):
    types, expected = x.marks["type"], -x.network.total_length
    for k, place in enumerate(slow.places(x)):
        d = [slow.directed_distance(x.network, point, place) for point in slow.places(x)]
        expected += np.log(
            0.5 if min(d) == np.inf else [0.2, 0.8][int(types[np.argmin(d)] == types[k])]
        )
    assert_allclose(
        dlnr.log_likelihood(dlnr.Marked(dlnr.Poisson(1), Inherited("type", 0.8)), x), expected
    )


@pytest.mark.parametrize("ground", [dlnr.Poisson(1), Recovering(2, 0.3)])
@pytest.mark.parametrize("method", ["inverse", "ogata"])
def test_marks_that_depend_on_the_history_are_simulated_and_recovered(ground, method):
    x = dlnr.simulate(dlnr.Marked(ground, Inherited("type", 0.8)), line(400), method)
    types = x.marks["type"].to_numpy()
    stayed = types[1:] == types[:-1]
    assert stats.binomtest(stayed.sum(), len(stayed), 0.8).pvalue > 1e-3
    result = dlnr.fit(dlnr.Marked(dlnr.Poisson(1), Inherited("type")), x)
    assert_allclose(result.params["type.stay"], stayed.mean(), rtol=1e-6)


@pytest.mark.parametrize("method", ["inverse", "ogata"])
def test_an_intensity_can_depend_on_marks(method):
    model = dlnr.Marked(SizeMatters(0.4), dlnr.ContinuousMarks("size", stats.expon(scale=1.5)))
    x = dlnr.simulate(model, line(250), method)
    assert dlnr.gap_test(dlnr.residuals(model, x)).p_value > 1e-3
    assert stats.kstest(x.marks["size"], stats.expon(scale=1.5).cdf).pvalue > 1e-3
    with pytest.raises(dlnr.DlnrError, match="does not say how it is distributed"):
        dlnr.simulate(SizeMatters(0.4), line(250))


def test_mark_estimates_have_their_closed_forms(dendrite):
    size = np.random.default_rng(0).normal(5, 2, len(dendrite))
    x = dendrite.with_marks(dendrite.marks.assign(size=size))
    model = dlnr.Marked(
        dlnr.Marked(dlnr.Poisson(), dlnr.CategoricalMarks()), dlnr.ContinuousMarks("size")
    )
    result, thin, n = dlnr.fit(model, x), (x.marks["type"] == "thin").mean(), len(x)
    names = ["type.p[thin]", "size.loc", "size.scale"]
    assert_allclose([result.params[k] for k in names], [thin, size.mean(), size.std()], rtol=1e-6)
    errors = np.sqrt(np.array([thin * (1 - thin), size.var(), size.var() / 2]) / n)
    assert_allclose([result.stderr[k] for k in names], errors, rtol=1e-3)


def test_marks_can_depend_on_the_place():
    trend = dlnr.LogLinear("distance", {"intercept": 0.5, "distance": 0.01})
    sizes = dlnr.ContinuousMarks("size", "expon", {"scale": trend})
    types = dlnr.CategoricalMarks("type", lambda u: {"far": u.offset / 200}, rest="near")
    x = dlnr.simulate(dlnr.Marked(dlnr.Marked(dlnr.Poisson(10), sizes), types), line(200))
    assert stats.kstest(x.marks["size"] / np.exp(0.5 + 0.01 * x.offset), "expon").pvalue > 1e-3
    assert stats.kstest((x.offset[x.marks["type"] == "far"] / 200) ** 2, "uniform").pvalue > 1e-3
    free = dlnr.ContinuousMarks("size", "expon", {"scale": dlnr.LogLinear("distance")})
    row = dlnr.fit(dlnr.Marked(dlnr.Poisson(), free), x).to_frame(0.999).loc["size.scale.distance"]
    assert row["lower"] < 0.01 < row["upper"] < 0.012


def test_a_value_that_never_occurs_is_on_the_boundary(dendrite):
    types = dlnr.CategoricalMarks("type", dict.fromkeys(["thin", "stubby", "mushroom", "none"]))
    with pytest.warns(dlnr.DlnrWarning, match="boundary"):
        result = dlnr.fit(dlnr.Marked(dlnr.Poisson(), types), dendrite)
    assert result.on_boundary == ("type.p[none]",)
    interval = dlnr.profile_intervals(result, "type.p[none]").iloc[0]
    assert interval["upper"] == pytest.approx(1 - np.exp(-stats.chi2.ppf(0.95, 1) / 2 / 566), 1e-4)


@pytest.mark.parametrize(
    ("family", "domains"),
    [
        ("gamma", {"a": "positive"}),
        ("skewnorm", {"a": "real"}),
        ("gengamma", {"a": "positive", "c": "real"}),
        ("truncnorm", {"a": "real", "b": "real"}),
        ("beta", {"a": "positive", "b": "positive"}),
    ],
)
def test_a_familys_shapes_get_their_domains(family, domains):
    found = dlnr.ContinuousMarks("size", family).parameters()
    assert {name: found[name].domain for name in domains} == domains
