import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import dlnr
from tests.strategies import line, patterns, random_network, random_pattern

pytestmark = pytest.mark.r


def in_r(code):
    from rpy2 import robjects

    return robjects.r(code)


@st.composite
def drawn_patterns(draw):
    """Without coordinates, with ones that give the lengths, or with ones that do not."""
    x, dimension = draw(patterns(whole_lengths=[False])), draw(st.integers(0, 3))
    if dimension == 0:
        return x
    vertices = np.random.default_rng(len(x)).normal(size=(x.network.n_vertices + 1, dimension))
    lengths = draw(st.sampled_from([None, x.network.lengths]))
    if dimension == 1 and not x.network.topology.is_forest:
        # Loops along a line put points just where a circle's ends meet, and there spatstat's
        # count depends on rounding.
        lengths = x.network.lengths
    network = dlnr.Network(vertices, x.network.edges, lengths, "m")
    offset = x.offset / x.network.lengths[x.edge] * network.lengths[x.edge]
    x = dlnr.PointPattern(network, x.edge, offset, x.marks)
    return dlnr.join_edges(x) if draw(st.booleans()) else x


@given(drawn_patterns(), st.booleans())
def test_r_sees_the_same_distances_and_the_round_trip_loses_nothing(x, sparse):
    lpp = dlnr.r.to_lpp(x, sparse=sparse)
    assert_allclose(
        dlnr.r.call("pairdist", lpp), dlnr.distances(x), atol=1e-9 * x.network.total_length
    )
    assert dlnr.r.from_lpp(lpp) == x


@given(drawn_patterns())
def test_both_engines_give_the_same_k_on_any_network(x):
    r = np.linspace(0, 0.4 * x.network.total_length, 30)
    for options in ({}, {"between": ("a", "b"), "intensity": x.marks["size"]}):
        ours, theirs = dlnr.k_function(x, r, **options), dlnr.r.k_function(x, r, **options)
        assert_allclose(ours.values, theirs.values, atol=1e-9 * ours.values.max())
    assert (ours.engine, theirs.engine) == ("built-in", "spatstat")


def test_true_coordinates_are_kept(dendrite):
    table = dlnr.r.call("coords", dendrite)
    assert_allclose(table[["x", "y"]], dendrite.coordinates)
    assert table["seg"].tolist() == (dendrite.edge + 1).tolist()


def test_a_tree_is_drawn_without_crossings(hawkes):
    stretched = dlnr.join_edges(dlnr.residuals(hawkes.model, hawkes.pattern))
    crossings = in_r("""function(X) {
        hits <- spatstat.geom::selfcrossing.psp(X$domain$lines)
        sum(spatstat.geom::nncross(hits, X$domain$vertices, what = "dist") > 1e-9)
    }""")
    assert crossings(dlnr.r.to_lpp(stretched))[0] == 0


@pytest.mark.parametrize("shape", ["out-tree", "merging"])
def test_lengths_over_twelve_orders_of_magnitude_work_and_more_are_refused(shape):
    rng = np.random.default_rng(1)
    network = random_network(rng, shape, 9)
    powers = rng.permutation(np.linspace(-6, 6, network.n_edges))
    x = random_pattern(rng, network.with_lengths(10**powers))
    assert_allclose(dlnr.r.call("pairdist", x), dlnr.distances(x), atol=1e-9 * 1e6)
    extreme = dlnr.Network(None, [[0, 1], [1, 2], [1, 3]], [1e12, 1e-9, 1e12])
    with pytest.raises(dlnr.DlnrError, match="Edge 1, .* is too short for spatstat"):
        dlnr.r.to_lpp(extreme)


def test_marks_of_every_kind_survive_and_stay_data():
    hostile = '"); assign("pwned", 1, globalenv()); ("'
    marks = pd.DataFrame(
        {
            "grade": pd.Categorical(["low", None, "high"], ["low", "unused", "high"], ordered=True),
            hostile: [hostile, "µ \\ 树", None],
            "x": [1.5, np.nan, np.inf],
            "count": pd.array([1, None, 3], "Int64"),
            "id": [2**60 + 1, 2, 3],
            "seen": [True, False, True],
            "code": pd.Categorical([3, 1, 3]),
            "local": pd.date_range("2020-01-01", periods=3, tz="Europe/Oslo"),
            "day": pd.Categorical(pd.to_datetime(["2020-01-01", "2020-01-03", "2020-01-01"])),
            7: pd.to_datetime(["2020-01-01 12:00", None, "2021-06-01 00:00"]),
        }
    )
    x = dlnr.PointPattern(line(4).with_lengths([4], hostile), 0, [3, 1, 2], marks)
    pd.testing.assert_frame_equal(dlnr.r.from_lpp(dlnr.r.to_lpp(x)).marks, x.marks)
    seen_in_r = dlnr.r.call("marks", x)
    assert seen_in_r["grade"].equals(x.marks["grade"])
    assert dlnr.r.call("is.na", dlnr.r.call("marks", x.with_marks(marks[["x"]]))).tolist() == [
        0,
        1,
        0,
    ]
    assert not in_r('exists("pwned")')[0]
    with pytest.raises(dlnr.r.RError, match="no function called"):
        dlnr.r.call("stop('run')")


@pytest.mark.parametrize("size", [0, 1])
def test_tiny_patterns_make_the_round_trip(dendrite, size):
    assert dlnr.r.from_lpp(dlnr.r.to_lpp(dendrite[:size])) == dendrite[:size]


def test_the_bundled_dendrite_is_spatstats(dendrite):
    x = dlnr.r.dataset("dendrite")
    assert np.array_equal(x.network.edges, dendrite.network.edges)
    assert_allclose(x.coordinates, dendrite.coordinates, atol=1e-12)
    assert x.marks.equals(dendrite.marks)


@pytest.mark.parametrize("name", ["chicago", "spiders"])
@pytest.mark.parametrize("root", [0, 77, None])
def test_streets_are_oriented_without_moving_a_point(name, root):
    lpp = in_r(f"spatstat.data::{name}")
    x = dlnr.r.from_lpp(lpp, root)
    assert_allclose(dlnr.distances(x), dlnr.r.call("pairdist", lpp), atol=1e-9)
    assert_allclose(x.coordinates, dlnr.r.call("coords", lpp)[["x", "y"]], atol=1e-9)
    assert root is None or x.network.roots.tolist() == [root]


def test_a_pattern_that_r_changed_returns_to_the_original_network_if_that_still_fits(dendrite):
    x = dlnr.join_edges(dendrite)
    thinned = dlnr.r.call("rthin", x, 0.5, seed=1)
    assert thinned.network == x.network
    assert 200 < len(thinned) < 366
    assert dlnr.distances(thinned, x).min(axis=1).max() < 1e-9
    assert dlnr.r.call("rescale", x, 2).network.total_length == pytest.approx(1933.653 / 2)


def test_directions_survive_a_change_of_geometry_in_r():
    river = dlnr.Network([[0, 0], [10, 0], [20, 5], [20, -5]], [[1, 0], [2, 1], [3, 1]], unit="m")
    scaled = dlnr.r.call("rescale", dlnr.PointPattern(river, [0, 1], [1, 2]), 10)
    assert np.array_equal(scaled.network.edges, river.edges)
    assert_allclose(scaled.offset, [0.1, 0.2])
    assert dlnr.r.call("unitname<-", river, value="mm").unit == "mm"


def test_levels_that_are_intervals_return_as_text():
    x = dlnr.PointPattern(line(4), 0, [1, 2], {"bin": pd.cut([1, 3], [0, 2, 4])})
    assert dlnr.r.from_lpp(dlnr.r.to_lpp(x)).marks["bin"].tolist() == ["(0, 2]", "(2, 4]"]
