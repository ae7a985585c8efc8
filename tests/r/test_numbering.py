"""Categories, numbers of edges and vertices, and neighbours keep their meaning through `call`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dlnr
from dlnr.r import call
from tests.r.test_function_table import formula

pytestmark = [pytest.mark.r, pytest.mark.filterwarnings("error::dlnr.DlnrWarning")]

ROAD = dlnr.Network([[0, 0], [300, 0]], [[0, 1]])
# A river with one braid of curved channels. Vertex 1 touches no edge.
RIVER = dlnr.Network(
    [[0, 0], [50, 50], [100, 0], [200, 0], [300, 0]],
    [[0, 2], [2, 3], [2, 3], [3, 4]],
    [100, 150, 120, 101],
)
FISH = dlnr.PointPattern(RIVER, [0, 1, 2, 3], [10, 120, 30, 90])


@pytest.mark.parametrize("form", ["linfun", "linim", "nearest mark"])
def test_a_factor_on_the_network_stays_a_factor(form):
    counts = {0: 10, 100: 60, 200: 10}
    offsets = np.concatenate([start + np.linspace(2, 98, n) for start, n in counts.items()])
    centres = dlnr.PointPattern(ROAD, 0, [50, 150, 250], {"zone": list("abc")})
    zone = call("as.linfun", call("lineardirichlet", centres))
    if form != "linfun":
        zone = call("as.linim", zone) if form == "linim" else call("nnfun", centres, value="mark")
    fit = call("lppm", dlnr.PointPattern(ROAD, 0, offsets), formula("~ zone"), data={"zone": zone})
    assert_allclose(call("coef", fit), np.log([0.1, 6, 1]), atol=0.05)


def test_numbers_that_change_in_steps_are_not_interpolated():
    sites = dlnr.PointPattern(ROAD, 0, [50.03, 250, 150])
    around = dlnr.PointPattern(ROAD, 0, 100.015 + np.array([-1e-3, 1e-3]))
    assert_array_equal(call("nnfun", sites)(around), [1, 3])
    depth = call("as.linfun", call("lineardirichlet", sites), values=[0.5, 1.5, 9.5])
    assert_array_equal(depth(around), [0.5, 9.5])


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ((), {"retainedges": [1, 2]}),
        ((), {"retaine": [-3, -4]}),
        ((), {"retainedges": np.array([True, True, False, False])}),
        (([], [1, 2]), {}),
    ],
)
def test_edge_numbers_mean_edges_where_r_has_two_segments_for_one(arguments, named):
    assert call("thinNetwork", RIVER, *arguments, **named).lengths.tolist() == [100, 150]


def test_vertex_numbers_mean_the_networks_own_vertices():
    assert call("thinNetwork", RIVER, [3, 4, 5]).lengths.tolist() == [150, 120, 101]
    assert (call("nsegments", RIVER), call("nvertices", RIVER)) == (4, 5)
    assert call("vertexdegree", RIVER).tolist() == [1, 0, 3, 3, 1]
    assert_allclose(call("nnfromvertex", FISH)["dist"], [10, np.nan, 30, 30, 11])
    assert call("connected", RIVER).isna().tolist() == [False, True, False, False, False]
    tree = dlnr.Network(None, [[1, 2], [2, 3], [2, 4]], [1, 2, 4])
    labels = call("treebranchlabels", tree, 4)
    assert labels[3] == ""
    assert call("deletebranch", tree, labels[1], labels).lengths.tolist() == [2, 4]
    with pytest.raises(dlnr.InputError, match="from 1 to 4"):
        call("thinNetwork", RIVER, retainedges=[7])


def test_local_coordinates_are_those_of_the_edges_both_ways():
    local = pd.DataFrame({"seg": FISH.edge + 1, "tp": FISH.offset / RIVER.lengths})
    with pytest.warns(dlnr.DlnrWarning, match="invented"):
        assert_allclose(call("coords", FISH)[["seg", "tp"]], local)
        assert_allclose(call("lpp", local, RIVER).offset, FISH.offset)
        tiles = call("as.data.frame", call("lineardirichlet", FISH))
    assert_allclose((tiles["t1"] - tiles["t0"]).groupby(tiles["seg"]).sum(), np.ones(4))
    tile = call("lineartileindex", local["seg"], local["tp"], call("lineardirichlet", FISH))
    assert list(tile) == list("1234")
    with pytest.raises(dlnr.InputError, match="two segments"):
        call("lppm", FISH, formula("~ seg"))


@pytest.mark.filterwarnings("error::dlnr.r.RWarning")
@pytest.mark.parametrize("chosen", [[0, 1], [0], [1, 2, 3], range(6)])
def test_neighbours_are_right_on_a_network_in_parts(chosen):
    x = dlnr.PointPattern(ROAD, 0, [70, 5, 90, 10, 12, 75])
    x = dlnr.restrict(x, lambda u: abs(u.root_distance - 50) > 5)
    y = x[list(chosen)]
    distances = dlnr.distances(x, y)
    nearest = distances.min(axis=1)
    assert_allclose(call("nncross", x, y, what="dist"), nearest, atol=1e-9)
    assert_allclose(np.reshape(call("crossdist", x, y), distances.shape), distances, atol=1e-9)
    assert_allclose(call("distfun", y)(x), nearest, atol=0.05)
    assert_array_equal(call("nnwhich", x), [6, 4, 6, 5, 4, 1])
    ends = dlnr.PointPattern(x.network, [0, 0, 1, 1], [0, 45, 0, 245])
    found = call("nnfromvertex", y, what="dist")[ends.vertex]
    assert_allclose(found, dlnr.distances(ends, y).min(axis=1))


@pytest.mark.filterwarnings("error::dlnr.r.RWarning")
def test_a_lone_point_keeps_its_place_in_a_part_of_the_network():
    x = dlnr.PointPattern(dlnr.Network([[0, 0], [9, 0], [9, 9]], [[2, 1], [1, 0]]), [0, 1], [2, 3])
    x = x.with_mark("size", [5, 6])
    part = call("thinNetwork", x, retainedges=1)
    assert_allclose(part.coordinates, [[9, 7]])
    assert part.mark("size").tolist() == [5]
    assert_allclose(call("[", x, call("owin", [8, 10], [-1, 10])).coordinates, [[9, 7]])
    branch = call("extractbranch", x, which=[False, True, True])
    assert_allclose(branch.coordinates, [[9, 7]])
