import bz2
import gzip
import lzma

import pandas as pd
import pytest

import dlnr
from dlnr.errors import InputError
from dlnr.io.formats import registry
from dlnr.io.formats.format import Format
from dlnr.io.read import read_data
from dlnr.io.tables.table import SourceTable

AXIS = dlnr.Network([[0, 0], [10, 0]], [[0, 1]])


def test_a_new_format_needs_only_its_entry(write, monkeypatch):
    def chain(path, context):
        lengths = [float(word) for word in path.read_text().split()[1:]]
        steps = range(len(lengths))
        frame = pd.DataFrame({"from": steps, "to": [k + 1 for k in steps], "length": lengths})
        return SourceTable.of(frame, str(path), context)

    entry = Format(name="a chain", signature=r"\ACHAIN", network=chain)
    monkeypatch.setattr(registry, "FORMATS", (entry, *registry.FORMATS))
    path = write("a.txt", "CHAIN 2 3")
    assert read_data(path).pattern.network.lengths.tolist() == [2, 3]
    assert registry.is_network_file(path)


@pytest.mark.parametrize("name", ["a.spines", "a.asc", "Results.xls", "a.out", "a"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_text_table_opens_under_any_suffix(write, name, encoding):
    path = write(name, "x\ty\n4\t0\n".encode(encoding))
    assert read_data(AXIS, path).pattern.offset.tolist() == [4]


def test_an_unknown_binary_file_is_to_be_exported_not_renamed(write):
    with pytest.raises(InputError, match="a.bin is not text.*Export the network") as caught:
        read_data(write("a.bin", bytes(range(256))))
    assert "rename" not in str(caught.value).partition("a.bin")[2].lower()


def test_a_network_in_the_place_of_the_points_is_named(data):
    with pytest.raises(InputError, match="is an SWC file, but the points must be a table"):
        read_data(AXIS, data / "cell.swc")


def test_files_of_networks_are_told_from_files_of_points(data):
    names = ["cell.swc", "missing.swc", "pipes.xlsx", "streets.rds", "spines.csv", "missing.csv"]
    assert [registry.is_network_file(data / name) for name in names] == [True] * 4 + [False] * 2


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.hoc", "create soma\nsoma { pt3dadd(0, 0, 0, 1) }", "NEURON hoc.*SWC"),
        ("a.traces", gzip.compress(b"<tracings></tracings>"), "SNT.*export it as SWC"),
        ("a.xml", "<?xml version='1.0'?>\n<tracings>", "SNT"),
        ("a.json", '{"neurons": [{"axon": [{"sampleNumber": 1}]}]}', "MouseLight.*SWC"),
        ("a.xls", b"\xd0\xcf\x11\xe0" + bytes(99), "old Excel.*xlsx or CSV"),
        ("a.DAT", bytes(range(256)), "perhaps Neurolucida.*ASC or XML"),
        ("a.h5", b"\x89HDF\r\n" + bytes(99), "HDF5"),
        ("a.osm", "<osm version='0.6'/>", "OpenStreetMap.*OSMnx"),
        ("a.xml", "<?xml version='1.0'?><other/>", "unknown kind"),
    ],
    ids=lambda value: value[:8] if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named_with_its_way_out(write, name, content, message):
    for arguments in ([write(name, content)], [AXIS, write(name, content)]):
        with pytest.raises(InputError, match=message):
            read_data(*arguments)


def test_a_neuron_is_known_by_its_content(write, data):
    copy = write("cell.swc copy", (data / "cell.swc").read_bytes())
    assert read_data(copy).pattern == read_data(data / "cell.swc").pattern


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_a_packed_table_is_read(write, packer):
    path = write("a.csv.z", packer.compress(b"x,y\n4,0\n"))
    assert read_data(AXIS, path).pattern.offset.tolist() == [4]


def test_points_in_the_place_of_the_network_are_named(data):
    with pytest.raises(InputError, match="give the network first"):
        read_data(data / "spines.csv")


def test_markup_inside_a_cell_leaves_a_table_a_table(write):
    path = write("a.csv", "x,y,note\n4,0,<osm ><mbf ><graphml >\n")
    assert read_data(AXIS, path).pattern.offset.tolist() == [4]


def test_json_without_geometry_is_not_taken_for_a_broken_map(read_case):
    with pytest.raises(InputError, match="JSON of an unknown kind"):
        read_case("neuron_json", "cell.json")
