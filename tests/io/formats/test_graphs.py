import networkx as nx
import pandas as pd
import pyproj
import pytest
import shapely

from dlnr.errors import InputError
from dlnr.io.read import read_data


@pytest.fixture
def street(cases):
    """The graph as OSMnx holds it in memory."""
    graph = nx.read_graphml(cases / "osmnx_graph/street.graphml", int, force_multigraph=True)
    for _, data in graph.nodes(data=True):
        data.update(x=float(data["x"]), y=float(data["y"]))
    for *_, data in graph.edges(data=True):
        data.update(length=float(data["length"]), osmid=[1, 2])
        if "geometry" in data:
            data["geometry"] = shapely.from_wkt(data["geometry"])
    return graph


def test_each_street_counts_once_with_its_shape_and_its_loop(cases, street):
    undirected = street.to_undirected()
    undirected.remove_edge(3, 3, 1)
    for source in (cases / "osmnx_graph/street.graphml", street, undirected):
        reading = read_data(source, cases / "osmnx_graph/points.csv", root=1)
        assert sorted(reading.pattern.network.lengths) == pytest.approx([50, 70, 100, 300])
        assert reading.pattern.root_distance == pytest.approx([180, 250])
        assert (reading.snap_distances.max(), reading.warnings) == (pytest.approx(0), ())


def test_a_graph_in_degrees_keeps_its_lengths_in_metres(street):
    degrees = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform
    for _, data in street.nodes(data=True):
        data["x"], data["y"] = degrees(data["x"], data["y"])
    for *_, data in street.edges(data=True):
        if "geometry" in data:
            data["geometry"] = shapely.LineString([degrees(*xy) for xy in data["geometry"].coords])
    street.graph["crs"] = "epsg:4326"
    points = pd.DataFrame([degrees(500_240, 4_999_990)], columns=["x", "y"])
    x = read_data(street, points, root=1).pattern
    assert (x.network.total_length, x.root_distance[0]) == pytest.approx((520, 450))


def test_graphml_from_networkx_is_its_graph(tmp_path):
    graph = nx.Graph([("a", "b", {"length": 2.5, "lit": True}), ("b", "c", {"length": 4.0})])
    graph.graph["edge_default"] = {"lit": False}
    nx.write_graphml(graph, tmp_path / "a.xml")
    net = read_data(tmp_path / "a.xml", root="c").pattern.network
    assert (net.root_distance.tolist(), net.edge_data["lit"].tolist()) == (
        [6.5, 4, 0],
        [True, False],
    )
    with pytest.raises(InputError, match="no directions"):
        read_data(tmp_path / "a.xml")


@pytest.mark.parametrize(
    ("shape", "message"),
    [("LINESTRING (0 0, 3", "not one line"), ("LINESTRING (50 50, 53 54)", "between its vertices")],
)
def test_a_shape_that_is_not_its_edges_is_refused(shape, message):
    edges = pd.DataFrame({"u": [1], "v": [2], "geometry": [shape]})
    nodes = pd.DataFrame({"id": [1, 2], "x": [0, 3], "y": [0, 4]})
    with pytest.raises(InputError, match=f"row 0: 'geometry' .*{message}"):
        read_data(edges, vertices=nodes)
    bent = edges.assign(geometry="LINESTRING (3 4, 3 2, 3 0, 0 0)")
    assert read_data(bent, vertices=nodes).pattern.network.bends.offset.tolist() == [3, 5]
