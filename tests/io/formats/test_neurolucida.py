import openpyxl
import pytest

from dlnr.errors import InputError
from dlnr.io.read import read_data

FIVE = [6, 14, 42, 61, 46]
CELL = """;\tV3 text file written for MicroBrightField products.
(ImageCoords Filename "C:\\größe (2); a.tif" Merge 65535 65535 65535 0)
(Sections S1 "one" 3 100 0)
("Cell Body" (Color Red) (CellBody) (1 1 0 0 S1) (-1 1 0 0 S1) (0 -1 0 0 S1))
( (Color Red) (Font "MS Sans Serif" 12) (7 0 4) "<-- a label")
(Flower (Color Gray) (Name "Check") (18 0.5 0 1))
( (Color RGB (255, 4, 255)) (Apical)
  (0 0 0 2 S1) (10 0 0 2 S1)
  < (Class 4 "thin") (Color Red) (Generated 0) (10 0.9 0 0.5)>
  (20 0 0 1) Incomplete)
( (Axon) (0 1 0 1) (20 1 0 1)
  (FilledCircle (Name "Bouton") (5 0.2 0 0.1)) Normal)
"""
XML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<mbf version="4.0" xmlns="http://www.mbfbioscience.com/2007/neurolucida">
<contour name="Soma"><point x="0" y="9" z="0" d="1"/><point x="1" y="9" z="0" d="1"/></contour>
<tree type="Apical Dendrite"><point x="0" y="0" z="0" d="2"/><point x="10" y="0" z="0" d="2"/>
<spine version="4"><property name="Class"><n>4</n><s>stubby</s></property>
<property name="Backbone"><n>2</n><n>8.5</n><n>0</n><n>0</n><n>1</n><n>9</n><n>1</n><n>0</n><n>1</n>
</property><point x="9" y="1" z="0" d="0.5"/></spine></tree>
<tree type="Axon"><point x="0" y="1" z="0" d="1"/><varicosity><point x="2" y="1" z="0" d="1"/>
<point x="3" y="1" z="0" d="2"/><point x="4" y="1" z="0" d="1"/></varicosity>
<point x="10" y="1" z="0" d="1"/></tree>
<marker type="Dot" name="Größe"><point x="6" y="1.2" z="0" d="1"/></marker>
</mbf>"""


def test_spines_stand_on_the_node_that_they_follow(read_case):
    reading = read_case("neurolucida_asc", "cell.asc")
    x = reading.pattern
    assert (x.root_distance.tolist(), x.network.total_length) == (FIVE, 90)
    assert (x.network.unit, reading.warnings) == ("µm", ())
    x = read_case("neurolucida_xml", "cell.xml").pattern
    assert (x.root_distance.tolist(), x.network.total_length) == ([6, 14], 30)
    assert x.marks["type"].tolist() == ["thin", "thin"]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_markers_stay_on_their_branch_and_the_rest_is_passed_over(write, encoding):
    reading = read_data(write("a.ASC", CELL.replace("\n", "\r\n").encode(encoding)), max_distance=1)
    x = reading.pattern
    assert x.network.edge_data.to_dict("list") == {
        "radius": [1, 0.5, 0.5],
        "compartment": ["apical", "apical", "axon"],
    }
    assert x.coordinates.tolist() == [[18, 0, 0], [10, 0, 0], [5, 1, 0]]
    assert x.marks["type"].tolist() == ["Check", "thin", "Bouton"]
    assert reading.snap_distances == pytest.approx([0.5, 0, 0.8])
    (warning,) = reading.warnings
    assert "2 markers and 1 spine" in warning


def test_one_kind_and_one_compartment_can_be_kept(write):
    options = {"select": {"kind": "spine"}, "compartments": "dendrite", "unit": "nm"}
    reading = read_data(write("a.asc", CELL), root="soma", **options)
    x = reading.pattern
    assert (x.root_distance.tolist(), x.network.total_length) == ([10_000], 20_000)
    assert (x.marks["diameter"][0], reading.warnings) == (500, ())


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-16"])
def test_xml_has_backbones_varicosities_and_markers(write, encoding):
    x = read_data(write("a.xml", XML.encode(encoding))).pattern
    assert x.coordinates.tolist() == [[8.5, 0, 0], [3, 1, 0], [6, 1, 0]]
    assert x.marks["kind"].tolist() == ["spine", "varicosity", "marker"]
    assert x.marks["type"].dropna().tolist() == ["stubby", "Größe"]
    assert x.network.edge_data["compartment"].tolist() == ["apical", "axon"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(20 0 0 1) Incomplete", "Incomplete (20 0 0 1)", "line 10: a point follows the end"),
        ("Incomplete)", "Incomplete))", "line 10: '\\)' is out of place"),
        ("(18 0.5 0 1))", "(18 0.5 0 1)", "line 7: a tree starts, but the list from line 6"),
        ("(18 0.5 0 1)", "(18 0.5 0 1 7)", "line 6: a marker's point"),
        ("(10 0.9 0 0.5)>", ">", "line 9: a spine has no point"),
        ("(20 0 0 1)", "(20,5 0 0 1)", "line 10: '20,5' is out of place"),
    ],
)
def test_a_broken_tracing_is_refused_at_its_line(write, old, new, message):
    with pytest.raises(InputError, match=message):
        read_data(write("a.asc", CELL.replace(old, new)))


def test_the_sheet_of_spine_details_gives_the_bases(tmp_path, cases):
    book = openpyxl.Workbook()
    book.active.append(["Tree", "Length(µm)"])
    sheet = book.create_sheet("Spine Details - Automatic (Ext")
    sheet.append(["Tree", "Spine Type", "Volume(µm³)", "Base Coordinate", "Head Position"])
    sheet.append([1, "thin", 0.5, "(29.00, 0.40, 0.00)", "(29.90, 3.00, 0.00)"])
    sheet.append([1, "stubby", 0.7, "(30.40, 12.00, 0.00)", "(31.00, 12.00, 0.00)"])
    sheet.append([None, None, "Average: 0.6"])
    book.save(path := tmp_path / "a.xlsx")
    x = read_data(cases / "imaris_long/cell.swc", path).pattern
    assert x.root_distance == pytest.approx([29, 42])
    assert x.marks["Volume(µm³)"].tolist() == [0.5, 0.7]


@pytest.mark.parametrize("name", ["a.asc", "a.xml"])
def test_markers_within_a_contour_are_points(read_case, name):
    x = read_case("asc_marker_in_contour", name).pattern
    assert x.root_distance == pytest.approx([5, 7, 15])


def test_an_arrow_is_a_marker_and_an_unknown_symbol_is_named(read_case, cases, write):
    assert len(read_case("asc_arrow_marker", "a.asc").pattern) == 2
    text = (cases / "asc_arrow_marker/a.asc").read_text().replace("CircleArrow", "Blob")
    assert "1 point of" in read_data(write("a.asc", text)).warnings[0]
