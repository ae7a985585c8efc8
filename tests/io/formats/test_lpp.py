"""The files were written by R; streets.csv is R's own table of the same points."""

import pandas as pd
import pytest

from dlnr.errors import InputError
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
