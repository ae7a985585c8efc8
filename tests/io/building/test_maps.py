import numpy as np
import pandas as pd
import pytest

import dlnr

gpd, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
X, Y = 500_000.0, 5_000_000.0


def stream(heights, form):
    """A stream of 2,000 m in plan, as the arguments of `read_data`."""
    corners = pd.DataFrame({"x": X + 500 * np.arange(5), "y": Y, "z": heights})
    if form == "lines":
        lines = [shapely.LineString(corners[:3]), shapely.LineString(corners[2:])]
        return {"network": gpd.GeoDataFrame(geometry=lines, crs=32633)}
    edges = pd.DataFrame({"from": range(4), "to": range(1, 5)})
    return {"network": edges, "vertices": corners.assign(id=range(5)), "unit": "m"}


@pytest.mark.parametrize("form", ["lines", "table"])
@pytest.mark.parametrize("code", [0, -9999])
def test_a_height_for_no_data_is_warned_of_and_can_be_ignored(code, form):
    source = stream([1520, 1515, code, 1505, 1500], form)
    (warning,) = dlnr.read_data(**source).warnings
    assert "against 2,000 m in plan" in warning
    assert f"1515 to {code}" in warning
    site = pd.DataFrame({"x": [X + 700], "y": [Y], "z": [1510]})
    flat = dlnr.read_data(**source, points=site, heights="ignore")
    assert flat.pattern.network.total_length == 2000
    assert flat.pattern.root_distance == pytest.approx([700])
    steep = dlnr.read_data(**source, heights="use")
    assert steep.pattern.network.total_length > 4000
    assert flat.warnings == steep.warnings == ()


@pytest.mark.parametrize("form", ["lines", "table"])
def test_a_stream_that_falls_gently_to_the_sea_gets_no_warning(form):
    assert dlnr.read_data(**stream([40, 30, 20, 10, 0], form)).warnings == ()


def test_ignoring_heights_says_that_stated_lengths_stay():
    source = stream([1520, 1515, 0, 1505, 1500], "table")
    source["network"]["length"] = 600
    assert any("were kept" in text for text in dlnr.read_data(**source, heights="ignore").warnings)


@pytest.mark.parametrize("step", [1, -1])
def test_points_at_junctions_of_unlike_roads_are_warned_of_and_can_be_shared_out(step):
    along = 100 * np.arange(-1, 6)
    rows = [("avenue", [(X + t, Y + 100 * k) for t in along]) for k in range(5)]
    rows += [("street", [(X + 100 * k, Y + t) for t in along]) for k in range(5)]
    kinds, lines = zip(*rows[::step], strict=True)
    roads = gpd.GeoDataFrame({"road": kinds}, geometry=shapely.linestrings(lines), crs=32633)
    crossings = pd.DataFrame({"x": X + along[1:-1].repeat(5), "y": Y + np.tile(along[1:-1], 5)})
    (warning,) = dlnr.read_data(roads, crossings, root=(X, Y)).warnings
    assert "differ in 'road' meet at 25 points" in warning
    assert dlnr.read_data(roads.assign(road="lane"), crossings, root=(X, Y)).warnings == ()
    shared = dlnr.read_data(roads, pd.concat([crossings] * 40), root=(X, Y), jitter=0.01)
    assert shared.warnings == ()
    assert dlnr.intensity_profile(shared.pattern, "road").count == pytest.approx(500, abs=60)


@pytest.mark.parametrize("direction", ["away", "toward"])
def test_a_distance_that_goes_the_long_way_round_a_loop_is_noted(direction):
    edges = pd.DataFrame({"from": list("rra"), "to": list("abb"), "length": [90, 110, 900]})
    reading = dlnr.read_data(edges, root="r", direction=direction)
    assert "reaches 990 at a place whose shortest path to a root is 110" in reading.notes[-1]
    edges.loc[2, "length"] = 21
    assert "loops" not in dlnr.read_data(edges, root="r", direction=direction).notes[-1]
