import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import dlnr
from dlnr.columns import restore_columns
from tests.strategies import line, patterns
from tests.zoo import ZOO

STORED = Path(__file__).parent / "stored"
WITH_FUNCTIONS = ["poisson function", "nonlinear own link", "self-correcting own link", "user's"]


def rich_pattern():
    network = dlnr.Network(
        [[0, 0, 0], [1, 0, 0], [1, 2, 0.1]],
        [[0, 1], [1, 2], [1, 2]],
        [1.1, 2.2, 1 / 3],
        "µm",
        edge_data={"kind": ["a", "b", None]},
        bends=([1], [0.7], [[2, 1, 0]]),
        crs="EPSG:32633",
    )
    marks = {
        "type": pd.Categorical(["a", "b", "a"], ["b", "a", "unused"], ordered=True),
        "size": [0.1 + 0.2, 5e-324, 2.0],
        "odd": [np.nan, np.inf, -0.0],
        "count": pd.array([2**62 + 1, None, 3], "Int64"),
        "mixed": [1, "树", None],
        3: pd.to_datetime(["2020-01-01 12:00", None, "2021-06-01 00:00"])
        .tz_localize("UTC")
        .as_unit("us"),
    }
    return dlnr.PointPattern(network, [2, 0, 1], [0.1, 1.1, np.pi / 3], marks)


def every_model():
    sizes = dlnr.ContinuousMarks("size", "gamma", {"scale": dlnr.LogLinear("distance")})
    marked = dlnr.Marked(dlnr.Poisson(), dlnr.CategoricalMarks("type", {1: 0.2}, rest=2))
    models = {name: entry.model for name, entry in ZOO.items() if name not in WITH_FUNCTIONS}
    return models | {
        "marked": dlnr.Marked(marked, sizes),
        "refractory cox": dlnr.Refractory(dlnr.Cox(dlnr.LogLinear("distance"), 0.5), reach=2),
        "indicator": dlnr.Poisson(dlnr.LogLinear({"kind=b": ("kind", "b", ("a", "b"))})),
        "tied": dlnr.MultitypeHawkes("m", types=[1, 2]),
    }


def through_file(obj, folder):
    dlnr.save(obj, folder / "saved.dlnr")
    return dlnr.load(folder / "saved.dlnr")


@given(x=patterns())
def test_a_pattern_returns_exactly(x, tmp_path_factory):
    assert through_file(x, tmp_path_factory.getbasetemp()) == x


def test_shapes_and_marks_of_every_kind_return_exactly(tmp_path):
    assert through_file(rich_pattern(), tmp_path) == rich_pattern()


def test_the_readers_take_a_saved_pattern_but_not_a_fit(dendrite, hawkes, tmp_path):
    dlnr.save(dendrite, tmp_path / "a.dlnr")
    assert dlnr.read_pattern(tmp_path / "a.dlnr") == dendrite
    dlnr.save(hawkes, tmp_path / "a.dlnr")
    with pytest.raises(dlnr.DlnrError, match="holds a Fit"):
        dlnr.read_pattern(tmp_path / "a.dlnr")


@pytest.mark.parametrize("name", every_model())
def test_a_model_returns_exactly(name, tmp_path):
    model = every_model()[name]
    assert repr(through_file(model, tmp_path)) == repr(model)


def test_a_fit_returns_exactly_and_can_be_used(hawkes, tmp_path):
    again = through_file(hawkes, tmp_path)
    assert (again.params, again.stderr, again.summary()) == (
        hawkes.params,
        hawkes.stderr,
        hawkes.summary(),
    )
    assert dlnr.log_likelihood(again.model, again.pattern) == hawkes.log_likelihood


def test_files_of_version_1_open():
    assert dlnr.load(STORED / "v1_pattern.dlnr") == rich_pattern()
    fit = dlnr.load(STORED / "v1_fit.dlnr")
    assert (fit.params, fit.status) == ({"rate": pytest.approx(3 / (3.3 + 1 / 3))}, "converged")
    assert fit.pattern == rich_pattern()
    models = every_model()
    for name in (
        "hawkes scipy split",
        "hawkes trend",
        "hawkes power law",
        "nonlinear gamma",
        "self-correcting all",
        "multitype full",
        "marked",
    ):
        assert repr(dlnr.load(STORED / f"v1_{name.replace(' ', '_')}.dlnr")) == repr(models[name])


def test_files_of_version_3_open():
    river = dlnr.load(STORED / "v3_river.dlnr")
    assert (river.network.direction, river.root_distance.tolist()) == ("toward", [4, 1])
    assert river.marks.equals(rich_pattern().marks[:2])


def test_an_unbranched_network_of_version_2_keeps_the_root_at_its_start():
    assert dlnr.load(STORED / "v2_unbranched.dlnr").root_distance.tolist() == [0, 2, 5]


def test_files_of_version_2_open():
    fit = dlnr.load(STORED / "v2_fit_each.dlnr")
    assert (fit.each, fit.subject, fit.params) == (("rate",), ("a", "b"), {})
    assert fit.own_estimates[:, 0] == pytest.approx([0.3, 0.1], rel=1e-5)
    model = dlnr.Refractory(dlnr.Cox(0.3, 0.5, 0.02), 0.6, 1.5)
    assert dlnr.load(STORED / "v2_refractory_cox.dlnr") == model
    part = dlnr.load(STORED / "v2_restricted.dlnr")
    assert (part.root_distance.tolist(), part.branch_order.tolist()) == ([2, 5], [2])


@pytest.mark.parametrize(
    "obj",
    [
        *(ZOO[name].model for name in WITH_FUNCTIONS),
        3,
        dlnr.PointPattern(line(1), 0, 0, {"a": [{1}]}),
    ],
)
def test_what_cannot_be_saved_is_refused_and_the_old_file_stays(obj, tmp_path):
    dlnr.save(line(1), tmp_path / "a.dlnr")
    with pytest.raises(dlnr.DlnrError, match="Cannot save"):
        dlnr.save(obj, tmp_path / "a.dlnr")
    assert dlnr.load(tmp_path / "a.dlnr") == line(1)


def test_an_interrupted_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    dlnr.save(line(1), tmp_path / "a.dlnr")
    monkeypatch.setattr(np, "save", interrupt)
    with pytest.raises(KeyboardInterrupt):
        dlnr.save(line(2), tmp_path / "a.dlnr")
    assert [path.name for path in tmp_path.iterdir()] == ["a.dlnr"]
    assert dlnr.load(tmp_path / "a.dlnr") == line(1)


@pytest.mark.parametrize(
    ("manifest", "message"),
    [
        ({"format": "dlnr", "version": 99}, "version 99.*Upgrade"),
        ({"format": "dlnr", "version": 1, "object": {"class": "os.system"}}, "damaged"),
        ({"format": "dlnr", "version": 1, "object": {"array": "pickled.npy"}}, "allow_pickle"),
        ([], "damaged"),
    ],
)
def test_a_foreign_or_newer_file_is_refused(manifest, message, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.dlnr", "w") as archive:
        archive.writestr("manifest.json", json.dumps(manifest))
        with archive.open("pickled.npy", "w") as stream:
            np.save(stream, np.array([{}]))
    with pytest.raises(dlnr.DlnrError, match=message):
        dlnr.load(tmp_path / "a.dlnr")


def test_the_column_types_that_release_0_2_wrote_into_r_files_are_restored():
    described = [
        {"name": 1, "dtype": "category", "levels": [3], "level_dtype": "int64", "ordered": True},
        {"name": "seen", "dtype": "datetime64[us, Europe/Oslo]"},
    ]
    from_r = pd.DataFrame({"a": pd.Categorical(["3"]), "b": pd.to_datetime(["2020-01-01 12:00"])})
    table = restore_columns(from_r, json.dumps(described))
    assert (table[1][0], table[1].cat.ordered, table["seen"][0].hour) == (3, True, 13)
