import io

import matplotlib
import numpy as np
import pytest
from hypothesis import given, settings
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import dlnr
from tests.strategies import diamonds, line, patterns
from tests.zoo import ZOO


def drawn(obj, **options):
    figure = Figure()
    ax = dlnr.plot(obj, figure.add_subplot(), **options)
    figure.savefig(io.BytesIO(), dpi=30)
    return ax


def test_every_object_plots_describes_itself_and_leaves_matplotlib_alone(dendrite, hawkes):
    stretched, poisson = dlnr.residuals(hawkes.model, dendrite), dlnr.fit(dlnr.Poisson(), dendrite)
    few = {"nsim": 19, "n_jobs": 1}
    objects = [
        dendrite.network,
        dendrite,
        stretched,
        hawkes,
        hawkes.model,
        hawkes.model.kernel,
        dlnr.fit(dlnr.Poisson(), [dendrite, dendrite[:9]]),
        dlnr.k_function(dendrite, correction="none"),
        dlnr.pair_correlation(dendrite),
        dlnr.envelope_test(dendrite, alternative="less", **few),
        dlnr.envelope_test(dendrite, statistic=[len, dlnr.directed_k_function], **few),
        dlnr.interevent_distances(stretched),
        dlnr.interevent_qq(stretched, **few),
        dlnr.gap_test(hawkes),
        dlnr.likelihood_ratio_test(poisson, hawkes, **few),
        dlnr.likelihood_surface(hawkes, "mu", "kappa", {"mu": [0.1, 0.2], "kappa": [0.03, 0.05]}),
        dlnr.simulation_study(sizes=2, runs=5, n_jobs=1),
        dlnr.residuals(ZOO["multitype"].model, dlnr.simulate(ZOO["multitype"].model, diamonds(5))),
    ]
    before = dict(matplotlib.rcParams), pyplot.get_fignums()
    for obj in objects:
        assert drawn(obj).has_data()
        assert " at 0x" not in repr(obj)
    assert (dict(matplotlib.rcParams), pyplot.get_fignums()) == before
    with pytest.raises(dlnr.DlnrError, match="no plot of a str"):
        dlnr.plot("dendrite")


@settings(max_examples=10)
@given(patterns())
def test_any_network_is_drawn_with_every_edge_apart_and_every_point(x):
    ax = drawn(x, mark=None)
    edges, points = ax.collections
    assert len(np.unique(np.reshape(edges.get_segments(), (-1, 4)), axis=0)) >= x.network.n_edges
    assert np.isfinite(points.get_offsets()).all(axis=1).sum() == len(x)


def test_a_network_in_space_is_projected_on_its_widest_axes():
    ax = drawn(dlnr.Network([[0, 0, 0], [5, 1, 9]], [[0, 1]], unit="µm"))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x (µm)", "z (µm)")


def test_the_ribbons_width_is_proportional_to_the_intensity():
    x = dlnr.PointPattern(dlnr.Network([[0, 0], [9, 0]], [[0, 1]]), 0, [4])
    ribbon = drawn(dlnr.fit(dlnr.Poisson(lambda u: 1 + u.offset), x)).collections[-1]
    ratio = ribbon.get_linewidths() / (1 + np.mean(ribbon.get_segments(), axis=1)[:, 0])
    assert_allclose(ratio, ratio[0])


def test_k_is_drawn_less_r_with_the_parts_outside_marked(dendrite):
    test = dlnr.envelope_test(dendrite, nsim=99, kind="erl")
    curves = {curve.get_label(): curve.get_ydata() for curve in drawn(test).lines}
    assert_allclose(curves["observed"], test.observed - test.r)
    assert np.array_equal(np.isfinite(curves["outside"]), test.outside)


def test_users_text_is_not_read_as_a_formula():
    network = dlnr.Network([[0, 0], [3, 0]], [[0, 1]], unit=r"$\nonsense$")
    x = dlnr.PointPattern(network, 0, [1, 2], {"type": [r"$\frac$", "_hidden"]})
    labels = [text.get_text().strip() for text in drawn(x).get_legend().get_texts()]
    assert labels == ["root", r"\$\frac\$", "_hidden"]


def test_points_with_missing_marks_are_drawn_too():
    x = dlnr.PointPattern(line(4), 0, [1, 2, 3], {"type": ["a", None, "b"]})
    assert sum(len(dots.get_offsets()) for dots in drawn(x).collections[1:]) == 3
