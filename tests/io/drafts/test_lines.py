import re

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import dlnr
from dlnr.errors import InputError
from dlnr.io.read import read_data

MOUTH = (500_000, 6_600_000)
STEM = [(0, 0), (0, 50), (0, 100)]


def lines(*corners, crs=None, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(map(shapely.LineString, corners)), crs=crs)


def network(frame, tolerance=None):
    return read_data(frame, root=(0, 0), tolerance=tolerance, unit="m").pattern.network


@pytest.mark.parametrize(
    ("others", "tolerance", "lengths"),
    [
        ([[(30, 20), (0, 20)]], None, [20, 30, 80]),  # Ends on a segment.
        ([[(-5, 50), (0, 50), (7, 50)]], None, [5, 7, 50, 50]),  # Shares a corner.
        ([[(30, 20), (0.5, 20)]], 1, [20, 30, 80]),  # Stops short.
        ([[(30, 20), (-0.5, 20)]], 1, [20, 30, 80]),  # Overshoots.
        ([[(30, 20), (0.5, 20)], [(-9, 20), (-0.7, 20)]], 1, [9, 20, 30, 80]),
        ([[(0.5, 20), (3, 24)], [(0.5, 20), (3, 16)]], 1, [5, 5, 20, 80]),  # Meet, then miss.
        ([[(0, 100), (9, 100), (9, 60), (0.5, 60)]], 1, [40, 58, 60]),  # Closes a loop.
        ([[(0, 100), (3, 100), (3, 104), (0, 100)]], None, [3, 9, 100]),  # A ring.
        ([[(0, 100), (0, 100.25)], [(0, 100.25), (0, 100.5)]], 1, [0.25, 0.25, 100]),  # No gap.
    ],
)
def test_lines_meet_where_they_should(others, tolerance, lengths):
    assert sorted(network(lines(STEM, *others), tolerance).lengths) == pytest.approx(lengths)


def test_lines_that_only_cross_do_not_meet():
    assert network(lines(STEM, [(-5, 20), (5, 20)])).kind == "forest"


@given(st.integers(0, 2**32))
def test_a_tree_survives_shuffling_reversing_and_gaps(seed):
    rng = np.random.default_rng(seed)
    trunk = [[(0, 10 * k), (0, 10 * k + 10)] for k in range(6)]
    twigs = [[(0, y), (side * 8, y)] for y in range(5, 60, 5) for side in (-1, 1)]
    exact = np.array(trunk + [twig for twig in twigs if rng.random() < 0.5], float)
    drawn = [line[:: rng.choice([-1, 1])] for line in rng.permutation(exact)]
    net = network(lines(*(drawn + rng.uniform(-0.01, 0.01, exact.shape))), tolerance=0.05)
    assert net.kind == "out-tree"
    assert len(net.topology.sinks) == len(exact) - len(trunk) + 1
    assert net.root_distance == pytest.approx(np.abs(net.vertices).sum(axis=1), abs=0.1)


def test_the_tolerance_that_the_message_offers_closes_the_gap():
    frame = lines(STEM, [(0, 100.06), (0, 130)])
    warning = read_data(frame, root=(0, 0), unit="m").warnings[0]
    assert "gap is 0.06 m at (0, 100" in warning
    offered = float(re.search(r"`tolerance=(.*?)`", warning)[1])
    assert network(frame, offered).total_length == pytest.approx(130)


def test_a_tolerance_that_swallows_a_line_gets_a_warning():
    frame = lines(STEM, [(0, 100.1), (0, 100.5)], [(0, 100.6), (0, 200)])
    assert "shrank 1 line" in read_data(frame, tolerance=1, unit="m").warnings[0]


def test_pieces_keep_the_attributes_and_the_offsets_of_their_feature():
    frame = lines(STEM[::-1], [(30, 20), (0, 20)], id=["stem", "side"])
    points = pd.DataFrame({"edge": ["stem", "stem", "side"], "offset": [10, 95, 5]})
    x = read_data(frame, points, root=(0, 0), unit="m").pattern
    assert x.coordinates == pytest.approx(np.array([[0, 90], [0, 5], [25, 20]]))
    assert x.network.edge_data["id"].tolist() == ["stem", "stem", "side"]


def test_multi_part_lines_with_heights_are_measured_in_space():
    shape = shapely.MultiLineString([[(0, 0, 0), (3, 0, 4)], [(3, 0, 4), (3, 12, 9)]])
    reading = read_data(geopandas.GeoDataFrame(geometry=[None, shape]), unit="m")
    assert reading.pattern.network.lengths.tolist() == [5, 13]
    assert "1 feature without geometry" in reading.warnings[0]


def test_segments_meet_by_their_coordinates(data):
    net = read_data(data / "segments.csv", root=(0, 0)).pattern.network
    assert sorted(net.root_distance) == [0, 15.5, 35.5, 40, 77.5, 90]


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
def test_the_river_is_the_same_in_degrees_and_in_every_format(data, tmp_path, suffix):
    streams, fish = geopandas.read_file(data / "river.geojson"), pd.read_csv(data / "fish.csv")
    streams.to_crs(4326).to_file(path := tmp_path / f"river{suffix}")
    mouth = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform(*MOUTH)
    reading = read_data(path, data / "fish.csv", mouth, "toward", 1)
    net = reading.pattern.network
    assert (net.kind, net.n_edges, net.unit, net.crs) == ("in-tree", 11, "m", "EPSG:32633")
    assert net.total_length == pytest.approx(streams.length.sum(), abs=5 * 0.4)
    seen = geopandas.GeoSeries.from_xy(fish["longitude"], fish["latitude"], crs=4326).to_crs(32633)
    assert reading.snap_distances == pytest.approx(seen.distance(streams.union_all()), abs=0.4)


@pytest.mark.parametrize("corners", [[(10, 50), (10.1, 50.1)], [(179.9, -17), (-179.9, -17)]])
def test_degrees_give_the_length_on_the_ellipsoid(corners):
    true = pyproj.Geod(ellps="WGS84").line_length(*np.transpose(corners))
    net = read_data(lines(corners, crs=4326)).pattern.network
    assert net.total_length == pytest.approx(true, rel=1e-3)


def test_degrees_without_a_system_are_not_taken_for_lengths():
    frame = lines([(10, 50), (10, 50.1)])
    with pytest.raises(InputError, match="look like longitude and latitude"):
        read_data(frame)
    net = read_data(frame, crs="EPSG:4326", unit="km").pattern.network
    assert (net.total_length, net.crs) == (pytest.approx(11.12, abs=0.01), None)
    assert "no coordinate reference system" in read_data(lines(STEM)).warnings[0]


def test_web_mercator_gets_a_warning_and_can_be_left():
    frame = lines([(15, 60), (15, 60.1)], crs=4326).to_crs(3857)
    assert '`to_crs="EPSG:32633"`' in read_data(frame).warnings[0]
    reading = read_data(frame, to_crs="EPSG:32633")
    assert reading.pattern.network.total_length == pytest.approx(11_141, rel=1e-3)
    assert reading.warnings == ()


def test_points_in_another_system_are_reprojected():
    frame = lines(np.add(STEM, MOUTH), crs=32633)
    points = geopandas.GeoSeries.from_xy([MOUTH[0] + 2], [MOUTH[1] + 30], crs=32633).to_crs(3035)
    reading = read_data(frame, points)
    assert (reading.pattern.offset[0], reading.snap_distances[0]) == pytest.approx(
        (30, 2), abs=0.01
    )


def test_one_of_several_layers_must_be_chosen(tmp_path):
    for name, corners in (("short", STEM[:2]), ("long", STEM)):
        lines(np.add(corners, MOUTH), crs=32633).to_file(tmp_path / "a.gpkg", layer=name)
    with pytest.raises(InputError, match="`layer=`"):
        read_data(tmp_path / "a.gpkg")
    assert read_data(tmp_path / "a.gpkg", layer="long").pattern.network.total_length == 100


def test_shapes_of_the_wrong_kind_are_refused():
    with pytest.raises(InputError, match="feature 0 is a Point, but a network"):
        read_data(geopandas.GeoSeries.from_xy([0], [0]))
    with pytest.raises(InputError, match="feature 0 is a LineString, not one point"):
        read_data(lines(STEM), lines(STEM))


@pytest.mark.parametrize("to_crs", [None, "EPSG:32618"])
def test_heights_are_in_the_unit_that_their_system_states(to_crs):
    frame = lines([(500_000, 4_400_000, 0), (500_100, 4_400_000, 100)], crs="EPSG:26918+6360")
    points = geopandas.GeoSeries.from_xy([500_050], [4_400_000], [50], crs=frame.crs)
    reading = read_data(frame, points, to_crs=to_crs)
    x, true = reading.pattern, np.hypot(100, 100 * 1200 / 3937)
    assert (x.network.total_length, x.offset[0]) == pytest.approx((true, true / 2))
    assert reading.snap_distances[0] < 1e-6
    again = read_data(dlnr.to_geodataframe(x.network)).pattern.network
    assert again.vertices == pytest.approx(x.network.vertices)
