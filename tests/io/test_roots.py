"""The root that was given, and a subnetwork's distances and orders, survive every operation."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dlnr
from dlnr.geometry.cut import cut_at_points

NODES = pd.DataFrame(
    {"id": ["spring", "bend", "mouth", "twig"], "x": [0, 600, 600, 601], "y": [0, 0, 400, 0]}
)
FISH = pd.DataFrame({"x": [100, 500, 600], "y": [0, 0, 300]})
FROM_MOUTH = [900, 500, 100]
# The soma, a dendrite that forks at node 2, and an axon that leaves it at node 3 and forks at 5.
CELL = """1 1 0 0 0 5 -1
2 3 10 0 0 1 1
3 3 20 0 0 1 2
4 3 10 10 0 1 2
5 2 30 0 0 1 3
6 2 40 0 0 1 5
7 2 30 10 0 1 5
8 3 20 10 0 1 3
"""
BOUTONS = pd.DataFrame({"x": [25, 35, 30], "y": [0, 0, 8], "z": 0})


def river(twig, **options):
    edges = pd.DataFrame({"from": ["spring", "bend", "twig"], "to": ["bend", "mouth", "bend"]})
    options = {"root": "mouth", "direction": "toward", "unit": "m"} | options
    return dlnr.read_data(edges[: 2 + twig], FISH, vertices=NODES[: 3 + twig], **options)


def through_file(write, suffix, **options):
    def route(x, folder):
        write(x, folder / f"x{suffix}")
        return dlnr.read_data(folder / f"x{suffix}", **options).pattern

    return route


def write_rds(x, path):
    dlnr.r.write_rds(x, path)


ROUTES = {
    "joined": lambda x, _: dlnr.join_edges(x),
    "restricted": lambda x, _: dlnr.restrict(x, x.network.lengths > 2),
    "split": lambda x, _: dlnr.split(x)[0],
    "edge data": lambda x, _: x.with_edge_data(width=x.network.lengths),
    "pickled": lambda x, _: pickle.loads(pickle.dumps(x)),
    "read again": lambda x, _: dlnr.read_pattern(x),
    "toward": lambda x, _: dlnr.read_pattern(x, direction="toward"),
    "networkx": lambda x, _: dlnr.read_pattern(dlnr.to_networkx(x)),
    "geopandas": lambda x, _: dlnr.read_pattern(*map(dlnr.to_geodataframe, (x.network, x))),
    "saved": through_file(dlnr.save, ".dlnr"),
    **{end: through_file(dlnr.write_pattern, end) for end in (".csv", ".xlsx", ".gpkg")},
}
R_ROUTES = {
    "lpp": lambda x, _: dlnr.r.from_lpp(dlnr.r.to_lpp(x)),
    "rds": through_file(write_rds, ".rds"),
}
every_route = pytest.mark.parametrize(
    "route",
    [pytest.param(route, id=name) for name, route in ROUTES.items()]
    + [pytest.param(route, id=name, marks=pytest.mark.r) for name, route in R_ROUTES.items()],
)
with_twig_or_not = pytest.mark.parametrize("twig", [False, True])


@pytest.fixture
def axon(write):
    cell = write("cell.swc", CELL)
    return dlnr.read_data(cell, BOUTONS, compartments="axon", unit="µm").pattern


@every_route
@with_twig_or_not
def test_a_river_measures_from_its_mouth(route, twig, tmp_path):
    assert_allclose(route(river(twig).pattern, tmp_path).root_distance, FROM_MOUTH)


@with_twig_or_not
def test_orient_and_other_lengths_keep_the_root(twig):
    x = dlnr.orient(river(twig, root="spring", direction="away").pattern, 2, "toward")
    assert_allclose(x.root_distance, FROM_MOUTH)
    part = dlnr.restrict(x.network, x.network.lengths > 2)
    assert part.with_lengths([6, 4]).root_distance.tolist() == [10, 4, 0]


def test_two_roots_that_edges_lead_away_from_are_not_taken_for_springs():
    net = dlnr.rooted_network(None, [[0, 1], [1, 2]], [1, 1], root=[0, 2])
    assert net.root_distance.tolist() == [0, 1, 0]


def test_networks_that_differ_in_their_root_alone_are_unequal():
    ways = [dlnr.Network(None, [[0, 1]], [1], direction=way) for way in (None, "away", "toward")]
    assert ways[0] == ways[1] != ways[2]


@with_twig_or_not
def test_toward_without_a_root_keeps_a_river_that_is_drawn_downstream(twig):
    reading = river(twig, root=None)
    assert_allclose(reading.pattern.root_distance, FROM_MOUTH)
    assert reading.pattern.network.edges[:2].tolist() == [[0, 1], [1, 2]]
    assert any("which is the root" in text for text in reading.warnings) != twig


@pytest.mark.parametrize("direction", ["away", "toward"])
def test_a_table_of_distances_measures_from_the_starts_of_its_segments(direction):
    spines = pd.DataFrame({"dendrite": 1, "length": 10, "distance": [1, 3]})
    x = dlnr.read_pattern(spines, direction=direction)
    assert (x.network.direction, x.root_distance.tolist()) == (direction, [1, 3])


def test_an_unbranched_table_of_reaches_measures_from_its_outlet():
    reaches = pd.DataFrame({"id": [1, 2], "next down": [2, 0], "length": [6, 4]})
    assert dlnr.read_pattern(reaches).network.root_distance.tolist() == [10, 4, 0]


def test_an_unbranched_river_beside_a_branched_one_measures_from_its_mouth_too():
    edges = pd.DataFrame({"from": [1, 2, 4], "to": [3, 3, 5], "length": [1, 2, 7]})
    assert dlnr.read_data(edges).pattern.network.root_distance.tolist() == [1, 2, 0, 7, 0]


def test_points_are_counted_along_a_river_across_its_vertices():
    cut = cut_at_points(river(twig=False).pattern)
    assert cut.path_count[cut.node].tolist() == [0, 1, 2]


@pytest.mark.r
@with_twig_or_not
def test_r_may_scale_or_move_a_river(twig):
    x = river(twig).pattern
    assert_allclose(dlnr.r.call("rescale", x, 10).root_distance * 10, FROM_MOUTH)
    assert_allclose(dlnr.r.call("shift", x, [5, 5]).root_distance, FROM_MOUTH)


def assert_measured_from_the_soma(x):
    assert_allclose(x.root_distance, [25, 35, 38])
    assert x.network.branch_order[x.edge].tolist() == [3, 4, 4]
    assert x.network.strahler_order[x.edge].tolist() == [2, 1, 1]


def test_compartments_keep_what_restrict_keeps(axon, tmp_path):
    whole = dlnr.read_pattern(tmp_path / "cell.swc", BOUTONS, unit="µm")
    assert axon == dlnr.restrict(whole, whole.network.edge_data["compartment"] == "axon")
    assert_measured_from_the_soma(axon)


@every_route
def test_an_axon_keeps_its_distances_and_orders(route, axon, tmp_path):
    back = route(axon, tmp_path)
    assert_measured_from_the_soma(back)
    assert not any(name.startswith("dlnr_") for name in back.network.edge_data)


def test_exported_distances_follow_a_change_of_unit(axon, tmp_path):
    back = through_file(dlnr.write_pattern, ".csv", unit="mm")(axon, tmp_path)
    assert_allclose(back.root_distance, [0.025, 0.035, 0.038])


def test_an_edited_export_says_that_distances_start_anew(axon):
    lines = dlnr.to_geodataframe(axon.network)
    for edited in (lines.drop(columns="from"), lines.assign(dlnr_dist0=[20, 31, 32])):
        with pytest.warns(dlnr.DlnrWarning, match="start anew"):
            assert dlnr.read_pattern(edited, unit="µm").network.root_distance.min() == 0


@pytest.mark.r
def test_a_part_with_loops_returns_from_r_or_warns(tmp_path):
    braid = dlnr.Network(None, [[0, 1], [1, 2], [1, 2], [2, 3]], [1, 2, 3, 4], direction="toward")
    x = dlnr.restrict(dlnr.PointPattern(braid, [0, 1, 2], 0.5), np.arange(4) < 3)
    assert_allclose(R_ROUTES["rds"](x, tmp_path).root_distance, [6.5, 5.5, 6.5])
    with pytest.warns(dlnr.DlnrWarning) as caught:
        dlnr.r.call("shift", x, [5, 5])
    assert any("start anew" in str(warning.message) for warning in caught)
