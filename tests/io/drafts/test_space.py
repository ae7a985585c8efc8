import pandas as pd
import pytest

from dlnr.errors import InputError
from dlnr.io.read import read_data

EDGE = pd.DataFrame({"from": ["a"], "to": ["b"]})


def ends(unit, length):
    return pd.DataFrame({"id": ["a", "b"], f"x ({unit})": [0, length], f"y ({unit})": 0})


def point(unit, x):
    return pd.DataFrame({f"x ({unit})": [x], f"y ({unit})": 0})


@pytest.mark.parametrize(
    ("drawn", "stated", "options"),
    [("px", "µm", {}), ("µm", "px", {}), ("px", "µm", {"scale": 0.5})],
)
def test_stated_lengths_and_vertices_do_not_mix_pixels_with_micrometres(drawn, stated, options):
    edges = EDGE.assign(**{f"length ({stated})": 40})
    with pytest.raises(InputError, match=f"is in {stated}, but the network is in {drawn}"):
        read_data(edges, vertices=ends(drawn, 30), **options)


def test_a_pixels_size_relates_vertices_to_lengths_and_points_in_micrometres():
    edges = EDGE.assign(**{"length (µm)": 30})
    x = read_data(edges, point("µm", 10), vertices=ends("px", 300), scale=0.1, unit="µm").pattern
    assert (x.network.total_length, x.network.unit) == (30, "µm")
    assert x.offset == pytest.approx([10])


@pytest.mark.parametrize(("drawn", "placed"), [("px", "µm"), ("µm", "px")])
def test_points_in_another_kind_of_unit_get_a_warning_until_they_have_a_scale(drawn, placed):
    tables = {"points": point(placed, 10), "vertices": ends(drawn, 30)}
    (warning,) = read_data(EDGE, **tables).warnings
    assert f"are in {placed}, but were taken as the network's {drawn}" in warning
    scaled = read_data(EDGE, **tables, point_scale=2)
    assert not scaled.warnings
    assert scaled.pattern.offset == pytest.approx([20])


def test_pixels_and_voxels_are_one_kind_of_unit():
    assert not read_data(EDGE, point("px", 10), vertices=ends("voxel", 30)).warnings
