"""The tables of points that Imaris, NeuronStudio, CAVE and CATMAID write."""

import sys

import geopandas
import numpy as np
import pandas as pd
import pytest

import dlnr
from dlnr.errors import InputError, MissingDependencyError
from dlnr.io.read import read_data
from dlnr.io.tables import access

FIVE = [6, 14, 42, 61, 46]
AXIS = dlnr.Network([[0, 0, 0], [50, 0, 0]], [[0, 1]], unit="µm")
BIG = 864691135101289504


def imaris(*statistics):
    rows = [f"{name},{value},um,Spine,{channel},1,{id}," for name, value, channel, id in statistics]
    return "\n".join(
        [" ", "Detailed", "====", "Variable,Value,Unit,Category,Channel,Time,ID,", *rows]
    )


def position(name, x, spine):
    return [(f"{name} {axis}", x if axis == "X" else 0, "", spine) for axis in "XYZ"]


def test_imaris_has_a_row_for_each_statistic(read_case):
    x = read_case("imaris_long", "cell.swc", "detailed.csv").pattern
    assert x.root_distance == pytest.approx(FIVE)
    assert x.marks["ID"].tolist() == [70, 71, 72, 73, 74]
    with pytest.raises(InputError, match="no skeleton"):
        read_case("imaris_long", "detailed.csv")


def test_a_spine_without_its_attachment_point_goes_by_its_position(write):
    rows = position("Spine Position", 9, 8) + position("Spine Position", 5, 7)
    rows += position("Spine Attachment Pt Position", 4, 7)
    rows += [("Spine Length", 1.5, "", 7), ("Intensity", 10, 1, 8), ("Intensity", 20, 2, 8)]
    reading = read_data(AXIS, write("a.csv", imaris(*rows)), max_distance=1)
    assert reading.pattern.offset == pytest.approx([9, 4])
    marks = reading.pattern.marks.fillna(0)
    assert marks[["Spine Length", "Intensity Ch=2"]].to_numpy().tolist() == [[0, 20], [1.5, 0]]
    assert "no attachment point for 1 of 2" in reading.warnings[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("Spine Length", 1, "", 7)], "no position of a spine"),
        (position("Spine Position", 1, 7) * 2, "line 8: .* given before"),
        ([*position("Spine Position", 1, 7), ("Spine Length", 1, "", 8)], "line 8: .* no other"),
    ],
)
def test_statistics_that_place_no_spine_are_refused(write, rows, message):
    with pytest.raises(InputError, match=message):
        read_data(AXIS, write("a.csv", imaris(*rows)))


def test_neuronstudios_spines_stand_on_their_feet(read_case):
    files = "neuronstudio_attach", "cell.swc", "spines.txt"
    x = read_case(*files).pattern
    assert (x.edge.tolist(), x.offset) == ([0, 0, 0], pytest.approx([10, 20, 5]))
    assert read_case(*files, columns={"x": "X"}).pattern.offset[2] == 0


def test_a_position_can_be_packed_in_one_cell(read_case):
    x = read_case("packed_position", "cell.swc", "synapses.csv", point_scale=0.001).pattern
    assert x.root_distance == pytest.approx(FIVE)
    assert list(x.marks) == ["id", "size"]


@pytest.mark.parametrize(
    "cell",
    [
        *("[ 4.5  0.  -1. ]", "(4.5, 0, -1)", "4.5,0,-1", "(4,5; 0,0; -1,0)", "[4.5e+00 0 -1]"),
        *("[np.float64(4.5), np.int64(0), -1]", [4.5, 0, -1], np.array([4.5, 0, -1])),
    ],
)
def test_every_packing_gives_the_same_place(cell):
    reading = read_data(AXIS, pd.DataFrame({"position": [cell]}))
    assert (reading.pattern.offset[0], reading.snap_distances[0]) == pytest.approx((4.5, 1))


def test_a_cell_that_is_no_position_is_refused_at_its_line(write):
    for cell, message in (("[1 2]", "not 3 coordinates"), ("[1 a 3]", "not a finite number")):
        with pytest.raises(InputError, match=f"line 4: .*{message}"):
            read_data(AXIS, write("a.csv", f"n,pt_position\n1,[1 2 3]\n2,[2 2 3]\n3,{cell}\n"))


def synapses():
    points = {"pre": 1, "post": 2, "ctr": 3}
    frame = pd.DataFrame(
        {f"{k}_pt_position": [[x, 0, 0], [x + 10, 0, 0]] for k, x in points.items()}
    )
    return frame.assign(pre_pt_root_id=pd.array([BIG + 1, None]), post_pt_root_id=BIG)


def test_cave_synapses_go_by_their_centres_unless_told_otherwise():
    frame = synapses()
    assert read_data(AXIS, frame).pattern.offset == pytest.approx([3, 13])
    told = read_data(AXIS, frame, columns={"position": "post_pt_position"})
    assert (told.pattern.offset, told.warnings) == (pytest.approx([2, 12]), ())
    frame[[f"ctr_pt_position_{axis}" for axis in "xyz"]] = frame.pop("ctr_pt_position").tolist()
    assert read_data(AXIS, frame).pattern.offset == pytest.approx([3, 13])
    assert "No one cell" in read_data(AXIS, frame.assign(post_pt_root_id=[1, 2])).warnings[0]


def test_catmaids_nodes_are_a_neuron(write):
    text = "skeleton_id, treenode_id, parent_treenode_id, x, y, z, r\n9,5,,0,0,0,2\n9,6,5,3,4,0,1\n"
    connectors = write("b.csv", "connector_id,treenode_id,relation_id\n77,6,postsynaptic_to\n")
    x = read_data(write("a.csv", text), connectors, scale=2).pattern
    assert (x.root_distance.tolist(), x.network.edge_data["r"].tolist()) == ([10], [2])


def test_feather_is_read(read_case):
    pytest.importorskip("pyarrow")
    x = read_case("feather_points", "cell.swc", "synapses.feather").pattern
    assert x.root_distance == pytest.approx(FIVE)


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_arrow_files_keep_long_ids_and_geometry_and_have_a_limit(tmp_path, monkeypatch, kind):
    pyarrow, module = (pytest.importorskip(name) for name in ("pyarrow", f"pyarrow.{kind}"))
    save = module.write_table if kind == "parquet" else module.write_feather
    save(
        pyarrow.Table.from_pandas(synapses()).replace_schema_metadata(),
        path := tmp_path / "a",
    )
    x = read_data(AXIS, path).pattern
    assert (x.offset, x.marks["pre_pt_root_id"][0]) == (pytest.approx([3, 13]), BIG + 1)
    dlnr.save(x, tmp_path / "a.dlnr")
    assert dlnr.load(tmp_path / "a.dlnr").marks["pre_pt_position"][0] == "[1, 0, 0]"

    points = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy([7], [0], [0]))
    getattr(points, f"to_{kind}")(path)
    assert read_data(AXIS, path).pattern.offset == pytest.approx([7])

    save(pyarrow.table({"x": np.zeros(100_000), "y": np.zeros(100_000)}), path)
    monkeypatch.setattr(access, "MAX_BYTES", 100_000)
    assert path.stat().st_size < 100_000
    with pytest.raises(InputError, match="dlnr reads up to"):
        read_data(AXIS, path)


def test_a_missing_pyarrow_names_its_extra(read_case, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(MissingDependencyError, match=r'pip install "\.\[arrow\]"'):
        read_case("feather_points", "cell.swc", "synapses.feather")


def test_ordinary_tables_are_not_taken_for_a_programs():
    long = pd.DataFrame({"id": [1], "variable": ["size"], "value": [3]})
    for place in ({"x": 50, "y": 0}, {"node": 1}, {"edge": 0, "offset": 50}):
        assert read_data(AXIS, long.assign(**place)).pattern.offset.tolist() == [50]
    assert read_data(AXIS, synapses().assign(node_id=1)).pattern.offset.tolist() == [50, 50]


def test_a_wide_imaris_table_has_its_unit_in_a_column(read_case):
    x = read_case("imaris_unit_column", "cell.swc", "position.csv", unit="µm").pattern
    assert x.offset == pytest.approx([4, 20])


@pytest.mark.parametrize("name", ["Position", "Spine Attachment Pt Position"])
def test_a_wide_imaris_table_gets_the_checks_of_a_long_one(name):
    axes = {f"{name} X": [4, 9], f"{name} Y": 0, f"{name} Z": 0}
    table = pd.DataFrame(axes).assign(Unit="um", Category="Spine", Time=1, ID=[0, 1])
    assert "several time points" in read_data(AXIS, table.assign(Time=[1, 2])).warnings[0]
    assert "unknown unit 'ell'" in read_data(AXIS, table.assign(Unit="ell")).warnings[0]
    mixed = read_data(AXIS, table.assign(Category=["Spine", "Dendrite"]))
    assert len(mixed.pattern) == 1 and "only the first were read" in mixed.warnings[0]
    assert len(read_data(AXIS, table.assign(Category=["thin", "stubby"])).pattern) == 2
    for change, message in (({"ID": 0}, "given before"), ({"Unit": ["um", "mm"]}, "one unit")):
        with pytest.raises(InputError, match=f"row 1: .*{message}"):
            read_data(AXIS, table.assign(**change))


def test_parquet_whose_repeated_text_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    table = pd.DataFrame({"x": np.ones(5000), "y": 0.0, "z": 0.0, "note": "a note " * 100})
    table.to_parquet(path := tmp_path / "points.parquet")
    assert len(read_data(AXIS, path).pattern) == 5000
    monkeypatch.setattr(access, "MAX_BYTES", 1_000_000)
    with pytest.raises(InputError, match="up to 1 MB"):
        read_data(AXIS, path)
