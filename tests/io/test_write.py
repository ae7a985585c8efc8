import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dlnr
from dlnr.errors import DlnrWarning, InputError
from dlnr.io.read import read_data
from dlnr.io.tables.writing import write_table, write_workbook
from dlnr.io.write import to_geodataframe, to_networkx, write_pattern
from tests.strategies import patterns

TEXTS = ["=1+1", "-2+3", "@home", "'=quoted", '+a, "b"', "#N/A!", "µ"]


@pytest.fixture(scope="module", params=["river", "neuron", "pipes"])
def example(request, data):
    arguments = {
        "river": (data / "river.geojson", data / "fish.csv", (500_000, 6_600_000), "toward", 1),
        "neuron": (data / "cell.swc", data / "spines.csv"),
        "pipes": (data / "pipes.xlsx",),
    }
    return read_data(*arguments[request.param]).pattern


def assert_same(back, x):
    """Equal but for the columns' types, since a file does not tell 2.0 from 2."""
    assert np.array_equal(back.network.edges, x.network.edges)
    assert np.array_equal(back.network.vertices, x.network.vertices)
    assert np.array_equal(back.network.lengths, x.network.lengths)
    assert (back.network.unit, back.network.crs) == (x.network.unit, x.network.crs)
    assert np.array_equal([back.edge, back.offset], [x.edge, x.offset])
    assert back.coordinates == pytest.approx(x.coordinates, rel=1e-12)
    assert back.marks.to_dict("list") == x.marks.to_dict("list")
    assert back.network.edge_data.to_dict("list") == x.network.edge_data.to_dict("list")


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", ".gpkg"])
def test_the_examples_return_from_every_format(example, tmp_path, suffix):
    files = write_pattern(example, tmp_path / f"out{suffix}")
    assert sorted(files) == sorted(tmp_path.iterdir())
    assert_same(read_data(files[0]).pattern, example)


def test_the_examples_return_from_networkx_and_geopandas(example):
    assert read_data(to_networkx(example)).pattern == example
    frames = to_geodataframe(example.network), to_geodataframe(example)
    assert_same(read_data(*frames).pattern, example)


@settings(max_examples=15)
@given(patterns(), st.sampled_from([".csv", ".xlsx"]))
def test_any_pattern_returns_exactly(x, suffix):
    assert read_data(to_networkx(x)).pattern == x
    with tempfile.TemporaryDirectory() as folder:
        assert read_data(write_pattern(x, Path(folder, f"out{suffix}"))[0]).pattern == x


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".gpkg"])
def test_an_empty_pattern_returns(tmp_path, suffix):
    x = dlnr.PointPattern(dlnr.Network([[0, 0], [3, 4]], [[0, 1]]), [], [])
    assert_same(read_data(write_pattern(x, tmp_path / f"out{suffix}")[0]).pattern, x)


def test_lines_have_the_shape_and_the_direction_of_their_edges():
    net = dlnr.join_edges(dlnr.Network([[3, 4], [3, 0], [0, 0]], [[2, 1], [1, 0]]))
    assert to_geodataframe(net).geometry[0].wkt == "LINESTRING (0 0, 3 0, 3 4)"


def test_an_earlier_export_leaves_nothing_behind_to_be_read(example, tmp_path):
    write_pattern(example, tmp_path / "out.csv")
    write_pattern(net := dlnr.Network(None, [[0, 1]], [2]), tmp_path / "out.csv")
    assert read_data(tmp_path / "out.csv").pattern == dlnr.PointPattern(net, [], [])


def test_marks_with_the_names_of_roles_do_not_move_points(tmp_path):
    marks = {"X": [9], "edge": [7], "fraction": [0.1], "node": [0], "Position Y": [5]}
    x = dlnr.PointPattern(dlnr.Network([[0, 0], [3, 4]], [[0, 1]]), [0], [2.5], marks)
    back = read_data(write_pattern(x, tmp_path / "out.csv")[0]).pattern
    assert (back.offset[0], back.marks.iloc[0].tolist()) == (2.5, [9, 7, 0.1, 0, 5])


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_users_text_returns(tmp_path, suffix):
    marks = {"=name": TEXTS, "body": 2**60 + np.arange(7)}
    x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [9]), 0, range(7), marks)
    assert read_data(write_pattern(x, tmp_path / f"out{suffix}")[0]).pattern == x


def test_no_cell_becomes_a_formula_and_numbers_stay_numbers(tmp_path):
    frame = pd.DataFrame({"=a": pd.Categorical(["=1+1", "-x"]), "b": [-0.1 - 0.2, np.nan]})
    write_table(frame, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "'=a,b\n'=1+1,-0.30000000000000004\n'-x,\n"
    write_workbook({"table": frame}, tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert [cell.data_type for cell in sheet["A"]] == ["s"] * 3
    assert sheet["B2"].value == -0.1 - 0.2


def test_what_a_format_cannot_hold_is_refused_and_nothing_is_written(tmp_path):
    bare = dlnr.Network(None, [[0, 1]], [1])
    for name, message in (("a.gpkg", "no coordinates"), ("a.swc", "End the name in")):
        with pytest.raises(InputError, match=message):
            write_pattern(bare, tmp_path / name)
    with pytest.raises(InputError, match="more than Excel holds"):
        write_workbook({"table": pd.DataFrame({"a": ["x" * 40_000]})}, tmp_path / "a.xlsx")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("character", ["\x01", "\ufffe", "\uffff", "\ud800"], ids=ascii)
def test_a_character_that_a_workbook_cannot_hold_is_replaced_with_a_warning(character, tmp_path):
    marks = {"note": pd.Series([f"a{character}b"], dtype=object)}
    x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [2]), [0], [1], marks)
    with pytest.warns(DlnrWarning, match="cannot hold.*replaced"):
        write_pattern(x, tmp_path / "x.xlsx")
    assert read_data(tmp_path / "x.xlsx").pattern.marks["note"].tolist() == ["a\ufffdb"]
