import sys
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import dlnr
from dlnr.errors import InputError, MissingDependencyError
from dlnr.io.read import read_data, read_pattern
from tests.strategies import patterns

FORK = dlnr.Network([[0, 0], [0, 10], [-6, 18], [6, 18]], [[0, 1], [1, 2], [1, 3]])


def edge_list(*pairs):
    rows = [(*pair, 1 + k) for k, pair in enumerate(pairs)]
    return pd.DataFrame(rows, columns=["from", "to", "length"])


@given(patterns())
def test_a_pattern_is_read_as_itself(x):
    assert read_data(x).pattern == x


@given(patterns(shapes=["out-tree", "polytree", "merging"]))
def test_offsets_count_from_the_start_that_the_file_gives(x):
    table = pd.DataFrame({"edge": x.edge, "offset": x.offset}).join(x.marks)
    assert read_data(x.network, table, 1, "toward").pattern == dlnr.orient(x, 1, "toward")


@pytest.mark.parametrize("root", [3, "3", [3], (6, 18), [6.0, 18.0], "6,18", [(6, 18)]])
def test_a_root_is_an_id_or_a_coordinate(root):
    assert read_data(FORK, root=root).pattern.network.roots.tolist() == [3]


def test_a_root_far_from_any_vertex_gets_a_warning():
    assert "is 0, 500 away" in read_data(FORK, root=(0, -500)).warnings[0]


def test_arbitrary_directions_get_a_warning_and_a_root_settles_them():
    zigzag = edge_list("ab", "cb", "cd")
    assert "look arbitrary" in read_data(zigzag).warnings[0]
    assert read_data(zigzag, root="a").warnings == ()
    with pytest.raises(InputError, match="no single root"):
        read_data(zigzag, direction="toward")


def test_toward_keeps_a_network_that_already_drains():
    river = edge_list("ac", "bc", "cd")
    assert read_data(river, direction="toward").pattern == read_data(river).pattern


def test_an_edge_listed_twice_one_way_gets_a_warning():
    assert "same ends and length" in read_data(edge_list("ab", "ab").assign(length=2)).warnings[0]


def test_coordinates_come_before_nodes():
    table = pd.DataFrame({"node_id": [1], "x": [0], "y": [7]})
    reading = read_data(FORK, table)
    assert reading.pattern.root_distance.tolist() == [7]
    assert any('`locate="node"`' in note for note in reading.notes)
    assert read_data(FORK, table, locate="node").pattern.root_distance.tolist() == [10]


def test_edges_that_may_count_from_one_are_questioned():
    table = pd.DataFrame({"edge": [1, 2], "fraction": 0.5})
    assert "count them from 0" in read_data(FORK, table).warnings[0]
    with pytest.raises(InputError, match="another place than the coordinates"):
        read_data(FORK, table.assign(x=[0, -3], y=[5, 14]))


def test_far_points_are_left_out_only_on_request_and_by_name():
    table = pd.DataFrame({"x": [0.5, 3, 0], "y": [1, 2, 3], "n": [1, 2, 3]})
    assert read_data(FORK, table).snap_distances == pytest.approx([0.5, 3, 0])
    with pytest.warns(dlnr.DlnrWarning, match="Left out 1 of 3 points.*row 1"):
        assert read_pattern(FORK, table, max_distance=1).marks["n"].tolist() == [1, 3]


def test_points_in_another_unit_get_a_warning_that_names_the_cure():
    table = pd.DataFrame({"x": [0, 0], "y": [2000, 7000]})
    assert "`point_scale=`" in read_data(FORK, table).warnings[0]
    assert read_data(FORK, table, point_scale=0.001).pattern.offset == pytest.approx([2, 7])


@pytest.mark.parametrize(
    ("select", "kept"),
    [
        ({"type": "a"}, [1, 3]),
        ({"Type": ["a", "b"], "day": "2"}, [2, 3]),
        ({"size": "0.5"}, [1]),
        ({"seen": "true"}, [2]),
    ],
)
def test_rows_are_selected_by_their_marks(select, kept):
    table = pd.DataFrame({"x": 0, "y": [1, 2, 3], "type": list("aba"), "day": [1, 2, 2]})
    table = table.assign(size=[0.5, 1, 2], seen=[False, True, False])
    assert read_data(FORK, table, select=select).pattern.offset == pytest.approx(kept)


def test_coincident_points_get_a_warning_and_jitter_parts_them():
    table = pd.DataFrame({"node": [1, 1, 1, 2]})
    assert "2 of 4" in read_data(FORK, table).warnings[0]
    reading = read_data(FORK, table, jitter=0.1)
    assert reading.warnings == ()
    assert reading.pattern.root_distance == pytest.approx([10, 10, 10, 20], abs=0.1)
    assert reading.pattern == read_data(FORK, table, jitter=0.1, seed=1).pattern
    assert reading.pattern != read_data(FORK, table, jitter=0.1, seed=2).pattern


def test_an_option_without_effect_gets_a_warning_that_only_read_pattern_issues():
    with warnings.catch_warnings(action="error"):
        assert "`tolerance=` does not apply" in repr(read_data(FORK, tolerance=1, layer=None))
    with pytest.warns(dlnr.DlnrWarning, match="`tolerance=`"):
        read_pattern(FORK, tolerance=1)


def test_an_undirected_graph_with_tuples_for_nodes_is_read_from_a_root():
    graph = nx.grid_2d_graph(2, 3)
    nx.set_node_attributes(graph, {node: 2.0 * np.array(node) for node in graph}, "pos")
    net = read_data(graph, root=(1, 2)).pattern.network
    assert (net.total_length, net.vertices[net.roots].tolist()) == (14, [[2, 4]])
    with pytest.raises(InputError, match="no directions"):
        read_data(graph)


def test_a_missing_library_names_the_command(monkeypatch, data):
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(MissingDependencyError, match=r'pip install "\.\[geo\]"'):
        read_data(data / "river.geojson")


@pytest.mark.parametrize("name", ["a.xlsx", "a.gpkg", "a.rds", "a.pdf", "a.csv", "a.swc"])
def test_a_damaged_file_is_refused_by_name(write, name):
    with pytest.raises(InputError, match=name):
        read_data(write(name, np.random.default_rng(1).bytes(2000)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"network": "nowhere.swc"}, "does not exist"),
        ({"network": [1, 2]}, "not a list"),
        ({"network": edge_list("ab", "bc", "ca")}, "a -> b -> c -> a.*`root=`"),
        ({"network": edge_list("ab", "bb")}, "from b back to itself"),
        ({"network": edge_list("ab").assign(length=-1)}, "no length is negative"),
        ({"network": edge_list("ab"), "points": pd.DataFrame({"x": [1], "y": [1]})}, "has none"),
        ({"max_distanse": 1}, "Did you mean `max_distance=`"),
        ({"scale": 0}, "`scale=` must be"),
        ({"columns": {"east": "E"}}, "A role in `columns=`"),
        ({"root": 9}, "no vertex 9"),
        ({"root": [0, 3]}, "a coordinate is a tuple"),
        ({"compartments": "axon"}, "needs an SWC file"),
        ({"points": pd.DataFrame({"node": [0, 4]})}, "row 1: 'node' is 4"),
        ({"points": pd.DataFrame({"edge": [3], "offset": [1]})}, "'edge' is 3"),
        ({"points": pd.DataFrame({"edge": [0], "offset": [11]})}, "off its edge"),
        ({"points": pd.DataFrame({"edge": [0], "fraction": [50]})}, "from 0 to 1"),
        ({"points": pd.DataFrame({"node": [0]}), "select": {"kind": 1}}, "names 'kind'"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        read_data(**{"network": FORK} | arguments)


def test_a_reading_records_its_jitter_and_where_its_directions_came_from():
    table = pd.DataFrame({"node": [1, 2]})
    plain, changed = read_data(FORK, table), read_data(FORK, table, root=2, jitter=0.5)
    assert (plain.jitter, plain.directed_from_root) == (None, False)
    assert (changed.jitter, changed.directed_from_root) == (0.5, True)


def test_heads_beside_a_short_dendrite_raise_no_alarm_about_units(read_case, cases):
    reading = read_case("short_dendrite_false_alarm", "dendrite.swc", "heads.csv")
    assert not any("point_scale" in warning for warning in reading.warnings)
    far = pd.DataFrame({"x": [3, 9], "y": [30, 30], "z": 0})
    path = cases / "short_dendrite_false_alarm/dendrite.swc"
    assert "point_scale" in read_data(path, far).warnings[0]


def test_voxels_take_a_factor_for_each_axis(read_case):
    files = "anisotropic_voxels", "cell.swc", "synapses.csv"
    x = read_case(*files, point_scale=(0.004, 0.004, 0.04)).pattern
    assert x.root_distance == pytest.approx([6, 14, 42, 61, 46])
    with pytest.raises(InputError, match="2 factors"):
        read_case(*files, point_scale=(0.004, 0.004))


def test_a_network_in_voxels_is_stretched_with_its_points(write):
    path = write("a.swc", "1 3 0 0 0 1 -1\n2 3 30 0 4 1 1\n")
    x = read_data(path, pd.DataFrame({"x": [15], "y": [0], "z": [2]}), scale=(0.1, 0.1, 1)).pattern
    assert (x.network.total_length, x.offset[0]) == pytest.approx((5, 2.5))
    with pytest.raises(InputError, match="cannot convert stated lengths"):
        read_data(edge_list("ab"), scale=(1, 2))


@pytest.mark.parametrize(
    "other", ["Long thin", "long  thin", "longthin", " long thin", "long thin."]
)
@pytest.mark.parametrize("dtype", [object, "category", "string"])
def test_marks_that_differ_only_in_how_they_were_typed_get_a_warning(other, dtype):
    marks = pd.Series(["long thin", other, *(f"type {k}" for k in range(60))], dtype=dtype)
    table = pd.DataFrame({"edge": 0, "offset": np.linspace(1, 9, 62), "type": marks})
    assert f"'long thin' and {other!r}" in read_data(FORK, table).warnings[0]
    assert read_data(FORK, table.drop(index=1)).warnings == ()
