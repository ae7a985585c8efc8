import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dlnr
from dlnr.io.read import read_data
from tests.io.drafts.test_lines import lines

TRUNK = "1 1 0 0 0 3 -1\n2 3 100 0 0 1 1\n"


def n_parts(reading):
    return reading.pattern.network.topology.component.max() + 1


def test_a_crumb_gets_a_root_of_its_own_or_goes(read_case):
    files = "fragment_blocks_root", "cell.swc", "points.csv"
    reading = read_case(*files, root=2)
    x = reading.pattern
    assert (x.root_distance.tolist(), x.network.total_length) == ([10, 5, 30], 92)
    assert "Gave 1 part without a root one of its own: 4." in reading.notes
    reading = read_case(*files, root=2, largest_part=True)
    assert (len(reading.pattern), reading.pattern.network.total_length) == (3, 90)
    assert reading.warnings == ()


def test_stray_streets_do_not_block_a_root(read_case):
    files, root = ("stray_fragments", "streets.geojson", "points.csv"), (500_000, 5_000_000)
    reading = read_case(*files, root=root)
    assert (len(reading.pattern), reading.pattern.network.total_length) == (12, 515)
    assert n_parts(reading) == 3
    assert read_case(*files, root=root, largest_part=True).pattern.network.total_length == 500
    assert "not in the largest part" in read_case(*files, root=(500_400, 5_000_300)).warnings[0]


def test_points_on_dropped_parts_are_counted_and_land_nowhere_else(write):
    path = write("a.swc", TRUNK + "3 3 50 2 0 1 -1\n4 3 50 9 0 1 3\n")
    points = pd.DataFrame({"x": [50, 20], "y": [3, 0], "z": 0})
    reading = read_data(path, points, largest_part=True)
    assert (reading.pattern.offset.tolist(), len(reading.snap_distances)) == ([20], 1)
    assert "The others had 1 of 2 points" in reading.warnings[0]


def test_a_gap_of_rounding_in_an_lpp_is_closed(read_case):
    reading = read_case("lpp_rounding_gap", "street.rds", root=0, tolerance=0.01)
    x = reading.pattern
    assert (n_parts(reading), len(x), x.network.total_length) == (1, 10, pytest.approx(200))
    assert x.root_distance == pytest.approx(x.coordinates[:, 0])


def test_a_fragment_joins_the_side_of_a_branch_and_is_directed_from_the_soma(write):
    path = write("a.swc", TRUNK + "3 3 40 10 0 1 -1\n4 3 40 1 0 1 3\n")
    points = pd.DataFrame({"edge": [2, 2, 4], "offset": [30, 70, 2]})
    reading = read_data(path, points, tolerance=1)
    x = reading.pattern
    assert (x.network.kind, x.network.total_length, reading.warnings) == ("out-tree", 110, ())
    assert x.root_distance == pytest.approx([30, 70, 48])
    assert n_parts(read_data(path, tolerance=0.9)) == 2


def test_branches_that_only_pass_each_other_are_not_joined(write):
    text = TRUNK + "3 3 40 -9 1 1 -1\n4 3 40 0 1 1 3\n5 3 40 9 1 1 4\n"
    assert n_parts(read_data(write("a.swc", text), tolerance=2)) == 2


def test_a_street_joins_both_ways_of_another():
    graph = nx.DiGraph([("a", "b"), ("b", "a"), ("c", "d")])
    nx.set_node_attributes(graph, {"a": (0, 0), "b": (10, 0), "c": (3, 1), "d": (3, 5)}, "pos")
    net = read_data(graph, root="a", tolerance=1).pattern.network
    assert sorted(net.lengths) == pytest.approx([1, 3, 4, 7])


@given(st.integers(0, 2**32))
def test_a_tree_in_pieces_is_whole_again(seed):
    rng = np.random.default_rng(seed)
    place, parent = [np.zeros(3)], [-1]
    for k in range(1, 12):
        parent.append(rng.integers(k))
        place.append(place[parent[-1]] + rng.normal(0, 10, 3))
    whole = dlnr.Network(place, list(zip(parent[1:], range(1, 12), strict=True)))
    for k in np.flatnonzero(rng.random(12) < 0.4).tolist():
        if k and parent[k]:
            place.append(place[parent[k]] + rng.uniform(-1e-3, 1e-3, 3))
            parent.append(-1)
            parent[k] = len(parent) - 1
    nodes = pd.DataFrame(place, columns=list("xyz")).assign(id=range(len(place)), parent=parent)
    x = read_data(nodes, pd.DataFrame({"node": range(12)}), root=0, tolerance=0.01).pattern
    assert x.network.kind == "out-tree"
    assert x.root_distance == pytest.approx(whole.root_distance, abs=0.05)


def test_the_tolerance_offered_for_a_neuron_joins_it(write):
    path = write("a.swc", TRUNK + "3 3 100.3 0 0 1 -1\n4 3 150 0 0 1 3\n")
    offered = float(re.search(r"`tolerance=(.*?)`", read_data(path).warnings[0])[1])
    assert n_parts(read_data(path, tolerance=offered)) == 1


def test_no_tolerance_is_offered_between_two_rivers(read_case):
    reading = read_case("two_rivers_tolerance_advice", "rivers.geojson", "fish.csv")
    assert reading.pattern.network.total_length == pytest.approx(8545.6, abs=0.05)
    assert "2 parts" in reading.warnings[0]
    assert "`tolerance=" not in " ".join(reading.warnings + reading.notes)


def test_headwaters_that_nearly_touch_are_two_rivers_but_a_mouth_belongs():
    river = np.array([[(-900, 2000), (0, 1000)], [(900, 2000), (0, 1000)], [(0, 1000), (0, 0)]])
    beside, above = (lines(*river, *(river + shift)) for shift in [(1801, 0), (900, 2001)])
    assert "tolerance" not in read_data(beside, unit="m").warnings[0]
    assert "`tolerance=1.1`" in read_data(above, unit="m").warnings[0]


@pytest.mark.parametrize("order", [1, -1])
def test_a_tributary_flows_into_the_river_that_it_is_joined_to(order):
    places = {"a": (0, 9), "b": (0, 5), "c": (0, 0), "d": (4, 5), "e": (0.1, 5)}
    nodes = pd.DataFrame([(k, *xy) for k, xy in places.items()][::order], columns=["id", "x", "y"])
    edges = pd.DataFrame({"from": list("abd"), "to": list("bce")})
    assert read_data(edges, vertices=nodes, tolerance=0.2).pattern.network.kind == "in-tree"


def test_the_tolerance_offered_closes_all_the_slips_of_a_river(data):
    warning = read_data(data / "river.geojson").warnings[0]
    offered = float(re.search(r"`tolerance=(.*?)`", warning)[1])
    assert "6 parts" in warning
    assert n_parts(read_data(data / "river.geojson", tolerance=offered)) == 1
