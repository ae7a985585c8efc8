import numpy as np
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose

import dlnr
from tests.plotting.test_plot import drawn

FORK = dlnr.Network([[0, 0], [4, 0], [7, 4], [7, -4]], [[0, 1], [1, 2], [1, 3]], unit="m")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(
    "summary",
    [
        dlnr.k_function,
        dlnr.g_function,
        dlnr.mark_correlation,
        dlnr.intensity_profile,
        lambda x: dlnr.intensity_profile(x, "branch"),
        lambda x: dlnr.envelope_test(x, nsim=19, kind="erl"),
    ],
)
def test_curves_share_axes_with_their_own_colours_and_labels(dendrite, summary):
    ax = drawn(summary(dendrite[::4]), color="red", label="one")
    dlnr.plot(summary(dendrite[1::4]), ax, label="two")
    colours = {line.get_label(): to_hex(line.get_color()) for line in ax.lines}
    assert colours["one"] == "#ff0000" != colours["two"]
    assert len(set(legend(ax))) == len(legend(ax))
    assert {"one", "two"} <= set(legend(ax))


def test_a_profile_says_what_its_band_assumes(dendrite):
    ax = drawn(dlnr.intensity_profile(dendrite))
    assert "95% pointwise band if points are independent" in legend(ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("distance (µm)", "Points per µm")


def test_edges_take_the_colours_of_a_covariate_with_zero_in_the_middle():
    strokes = drawn(FORK, color=lambda u: u.coordinates[:, 0] - 1).collections[-1]
    assert_allclose(strokes.get_array(), np.mean(strokes.get_segments(), axis=1)[:, 0] - 1)
    assert strokes.norm(0) == 0.5
    assert drawn(FORK, color="y").collections[-1].colorbar.ax.get_xlabel() == "y (m)"
    ax = drawn(FORK.with_edge_data(kind=["a", "b", None]), color="kind")
    assert legend(ax) == ["a", "b", "no value", "root"]
    assert len(np.unique(ax.collections[-1].get_color(), axis=0)) == 3


def test_negative_values_show_in_colours_and_in_a_ribbon():
    f = dlnr.density(dlnr.PointPattern(FORK, 0, [1]), 1) - 0.1
    assert drawn(f).collections[-1].get_array().min() == pytest.approx(-0.1)
    ax = drawn(f, style="ribbon")
    assert "negative" in legend(ax)
    assert ax.collections[-1].get_linewidths()[-1] > 1


def test_patterns_share_a_map_and_hot_spots_lie_under_their_points():
    x = dlnr.PointPattern(FORK, 1, np.linspace(4, 5, 30))
    ax = drawn(x, color="red", label="one")
    assert legend(dlnr.plot(x[:2], ax, label="two")) == ["root", "one", "two"]
    dlnr.plot(x[:1], ax, label="three")
    assert len({to_hex(dots.get_facecolor()) for dots in ax.collections[1::2]}) == 3
    highlight = drawn(dlnr.hot_spots(x, 0.3, nsim=39)).collections[-1]
    assert np.reshape(highlight.get_segments(), (-1, 2))[:, 1].min() > 2


def test_an_unknown_colour_is_explained(dendrite):
    for obj, message in (FORK, "no covariate"), (dlnr.g_function(dendrite), "must be a colour"):
        with pytest.raises(dlnr.InputError, match=message):
            drawn(obj, color="reddish")
