"""The files were written by R; streets.csv is R's own table of the same points."""

import re
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import dlnr
from dlnr.errors import InputError
from dlnr.io.formats.registry import is_network_file
from dlnr.io.read import read_data


@pytest.mark.parametrize("root", [None, 0, 4])
def test_points_are_where_r_has_them_whatever_the_root(data, root):
    x, table = read_data(data / "streets.rds", root=root).pattern, pd.read_csv(data / "streets.csv")
    assert (x.network.total_length, x.network.unit) == (3 * 300 + 3 * 200, "m")
    assert x.coordinates == pytest.approx(table[["x", "y"]].to_numpy())
    assert x.edge.tolist() == (table["seg"] - 1).tolist()


def test_factors_missing_values_and_dates_arrive(data):
    marks, table = read_data(data / "streets.rds").pattern.marks, pd.read_csv(data / "streets.csv")
    assert marks["kind"].cat.categories.tolist() == ["bicycle", "car"]
    assert marks["kind"].tolist() == table["kind"].tolist()
    assert marks["speed"].equals(table["speed"])
    assert marks["day"].astype(str).tolist() == table["day"].tolist()


def test_a_workspace_needs_the_name_of_an_object(data):
    with pytest.raises(InputError, match="'streets', 'thinned', 'network'.*`name=`"):
        read_data(data / "streets.RData")
    sizes = [len(read_data(data / "streets.RData", name=n).pattern) for n in ("thinned", "network")]
    assert sizes == [5, 0]


def test_spatstats_table_counts_segments_from_one(data):
    x = read_data(data / "streets.RData", data / "streets.csv", name="network").pattern
    assert x.coordinates == pytest.approx(read_data(data / "streets.rds").pattern.coordinates)


def test_points_of_an_lpp_can_be_selected_and_converted(data):
    x = read_data(data / "streets.rds", select={"kind": "car"}, unit="km").pattern
    cars = pd.read_csv(data / "streets.csv").query("kind == 'car'")
    assert x.coordinates == pytest.approx(cars[["x", "y"]].to_numpy() / 1000)


def test_an_stlpp_keeps_its_times(read_case):
    x = read_case("r_objects", "spacetime.rda", root=0).pattern
    assert (x.network.total_length, x.marks.to_dict("list")) == (300, {"t": [1, 5, 9]})
    assert x.coordinates.tolist() == [[20, 0], [150, 0], [100, 40]]


def test_points_can_be_a_data_frame(read_case, cases):
    x = read_case("r_objects", "net.rds", "fish.rda").pattern
    assert (x.network.total_length, x.coordinates.tolist()) == (300, [[20, 0], [150, 0]])
    folder = cases / "r_objects"
    assert [is_network_file(folder / name) for name in ("net.rds", "fish.rda")] == [True, False]


@pytest.fixture(scope="module")
def written_by_r(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    script = Path(__file__).with_name("write_workspaces.R")
    subprocess.run(["Rscript", script], cwd=folder, check=True, capture_output=True, timeout=120)
    return folder


@pytest.mark.r
def test_a_workspace_with_a_fit_and_a_plot_is_read_through_r(written_by_r, monkeypatch):
    reading, alone = (read_data(written_by_r / name) for name in ("all.RData", "alone.rds"))
    assert reading.pattern == alone.pattern
    assert reading.pattern.marks["type"].tolist() == ["a", "b"]
    assert any("R took the data out" in note for note in reading.notes)
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("R_HOME", raising=False)
    with pytest.raises(InputError, match="R is not installed here.*saveRDS"):
        read_data(written_by_r / "all.RData")


@pytest.mark.r
def test_one_workspace_gives_a_network_and_a_ppp_or_a_table(written_by_r):
    path = written_by_r / "parts.RData"
    assert read_data(path, path).pattern.marks["size"].tolist() == [3, 4]
    assert read_data(path, path, point_name="table").pattern.offset == pytest.approx([7])


@pytest.mark.r
@pytest.mark.parametrize("kind", ["sf", "rivernetwork"])
def test_a_class_that_is_not_read_is_named_with_its_export(written_by_r, kind):
    with pytest.raises(InputError, match=f"class {kind}, .*st_write"):
        read_data(written_by_r / f"{kind}.rds")


@pytest.mark.r
@pytest.mark.parametrize("name", ["edges.rds", "edges.RData"])
def test_units_and_long_integers_keep_their_meaning(written_by_r, name):
    x = read_data(written_by_r / name, written_by_r / "sites.rds", unit="m").pattern
    assert (x.network.total_length, x.offset.tolist()) == (6000, [0.5])
    assert x.network.edge_data["cell"].tolist() == [864691128455135233, -2, pd.NA]


@pytest.mark.r
def test_long_integers_keep_their_digits_through_the_bridge(written_by_r):
    edges = dlnr.r.call("readRDS", str(written_by_r / "edges.rds"))
    assert edges["cell"].tolist() == [864691128455135233, -2, pd.NA]


@pytest.mark.r
def test_the_advice_for_a_container_gives_a_file_that_is_read(written_by_r):
    kinds, lines = ["list", "hyperframe", "splitppx", "lppm", "psp"], ["library(spatstat.linnet)"]
    for kind in kinds:
        with pytest.raises(InputError, match=f"class {kind},") as error:
            read_data(written_by_r / f"{kind}.rds")
        advice = re.search(r'saveRDS.*"x.rds"\)', str(error.value))[0]
        lines += [f'x <- readRDS("{kind}.rds")', advice.replace("x.rds", f"from_{kind}.rds")]
    command = ["Rscript", "-e", "; ".join(lines)]
    subprocess.run(command, cwd=written_by_r, check=True, capture_output=True, timeout=120)
    for kind in kinds:
        assert read_data(written_by_r / f"from_{kind}.rds").pattern.network.total_length == 20
