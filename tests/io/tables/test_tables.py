import pickle

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dlnr
from dlnr.errors import InputError, UnknownColumnError
from dlnr.io.read import read_data
from dlnr.io.tables import access, cells

AXIS = dlnr.Network([[0, 0], [5000, 0]], [[0, 1]], unit="µm")
POINTS = "x,y,type\n1.5,0,dünn\n20.25,0,thick\n"
GERMAN = POINTS.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        POINTS,
        *(POINTS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(POINTS.replace("\n", end) for end in ("\r", "\r\n", "\n\n", ",\n", "\n,,\n")),
        *(POINTS.replace(",", separator) for separator in (";", "\t", "|", ", ", "  ")),
        POINTS.replace("ü", "u\u0308"),
        POINTS.replace("1.5", '"1,5"').replace("20.25", '"20,25"'),
        GERMAN,
        "sep=;\n" + GERMAN,
        "Spines, cell 4\n\nSource,Lab\n" + POINTS,
        POINTS.replace("x,y", "Position X,POSITION_Y "),
        POINTS.replace("x,y", "X [µm],Y (um)"),
        POINTS.replace("type\n", "type\nµm,µm,\n"),
        "x (nm),y (nm),type\n1500,0,dünn\n2.025E4,0,thick",
    ],
)
def test_ordinary_files_give_the_same_points(write, content):
    x = read_data(AXIS, write("points.csv", content)).pattern
    assert x.offset == pytest.approx([1.5, 20.25], rel=1e-15)
    assert x.marks.to_dict("list") == {"type": ["dünn", "thick"]}


def test_a_guessed_encoding_is_shown_and_can_be_named(write):
    path = write("points.csv", POINTS.replace("dünn", "тонкий").encode("cp1251"))
    assert "`encoding=`" in read_data(AXIS, path).warnings[0]
    reading = read_data(AXIS, path, encoding="cp1251")
    assert (reading.pattern.marks["type"][0], reading.warnings) == ("тонкий", ())


def test_a_comma_that_may_mark_thousands_needs_the_option(write):
    path = write("points.tsv", "x\ty\n1,250\t0\n")
    with pytest.raises(InputError, match=r"line 2: 'x' is '1,250'.*`decimal="):
        read_data(AXIS, path)
    offsets = [read_data(AXIS, path, decimal=mark).pattern.offset[0] for mark in ",."]
    assert offsets == pytest.approx([1.25, 1250])


def test_a_point_among_decimal_commas_needs_the_option(write):
    with pytest.raises(InputError, match=r"'1\.250'.*`decimal="):
        read_data(AXIS, write("points.csv", "x;y\n1.250;0,5\n"))


@given(st.floats(allow_nan=False), st.sampled_from(".,"))
def test_a_float_returns_exactly_from_its_text(value, mark):
    assert cells.number(repr(value).replace(".", mark), mark) == value


def test_marks_keep_their_types_and_all_their_digits(write):
    text = (
        "x,y,body,code,size,ok,well\n1,0,720575940621039145,007,0.5,TRUE,1_2\n2,0,,12,n/a,FALSE,3\n"
    )
    marks = read_data(AXIS, write("points.csv", text)).pattern.marks
    assert marks.iloc[0].tolist() == [720575940621039145, "007", 0.5, True, "1_2"]
    assert marks.iloc[1].isna().tolist() == [True, False, True, False, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,size\n1,0,1\n2,0,2\n3,0,about 3\n", "line 4: 'size' is 'about 3' among numbers"),
        ("x,y,type\n1,0,thin\n2,0,Thin\n", "both 'thin' and 'Thin'"),
        ('x,y,type\n1,0,"a\n2,0,b"\n', "line 2: text in quotation marks runs on"),
        ("x,y,a,b\n1,0,2,3\n2,0,3\n", "fewer cells than the header, first line 3"),
        ("x,y\n", "no rows"),
    ],
)
def test_a_doubtful_table_gets_a_warning(write, text, message):
    assert message in read_data(AXIS, write("points.csv", text)).warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,0\n\n,3\n", "line 4: 'x' is blank"),
        ("x,y\n1,0\ninf,0\n", "line 3: 'x' is 'inf'"),
        ("x,y\n1,5,0,25\n", "line 2 has 4 cells"),
        ("x y type\n1 0 a\n2 b\n", "line 3 has 2 cells"),
        ('x,y,type\n1,0,"a\n2,0,b\n', "line 2: a quotation mark"),
        ("1,0\n2,0\n", "not with a header"),
        ("a,b\n1,0\n", "its columns are 'a', 'b'.*`columns=`"),
        ("x,x,y\n1,2,0\n", "two columns called 'x'"),
        ("Pos X,Centroid X,y\n1,2,0\n", "each of 'Pos X', 'Centroid X'"),
        ("x,y,t\n1,0,ééééé\n".encode() + b"2,0,\xe9\n", "line 3: this is not UTF-8"),
    ],
)
def test_a_broken_table_is_refused_at_its_line(write, content, message):
    with pytest.raises(InputError, match=message):
        read_data(AXIS, write("points.csv", content))


def test_columns_can_be_named(write):
    path = write("points.csv", "Title\nRechts,Hoch,x\n7,0,3\n")
    x = read_data(AXIS, path, columns={"x": "rechts", "y": "Hoch"}).pattern
    assert (x.offset[0], x.marks["x"][0]) == pytest.approx((7, 3))
    with pytest.raises(InputError, match="gives 'East' for x"):
        read_data(AXIS, write("other.csv", POINTS), columns={"x": "East"})


def test_a_file_beyond_the_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(access.MAX_BYTES + 1)
    with pytest.raises(InputError, match="up to 500 MB"):
        read_data(path)


def test_a_workbook_and_its_tables_are_the_same_pattern(data):
    x = read_data(data / "pipes.csv", data / "leaks.csv", vertices=data / "junctions.csv").pattern
    assert (x.network.total_length, x.network.unit) == (289.25, "m")
    assert x.root_distance[:4].tolist() == [12.5, 14, 80.25, 55]
    assert read_data(data / "pipes.xlsx").pattern == x


def test_one_of_several_sheets_must_be_chosen(tmp_path):
    book = openpyxl.Workbook()
    for name, x in (("May", 1.234), ("June", 2)):
        sheet = book.create_sheet(name)
        for row in (["Counts"], [], ["x", "y"], [x, "0,0"]):
            sheet.append(row)
    book.save(path := tmp_path / "points.xlsx")
    with pytest.raises(InputError, match="'May', 'June'.*`point_sheet=`"):
        read_data(AXIS, path)
    assert read_data(AXIS, path, sheet="may").pattern.offset == pytest.approx([1.234])


@pytest.mark.parametrize("first", [0, 1])
def test_vertices_without_ids_are_counted_as_the_edges_prove(first):
    edges = pd.DataFrame({"from": [0, 1], "to": [1, 2]}) + first
    vertices = pd.DataFrame({"x": [0, 3, 3], "y": [0, 0, 4]})
    assert read_data(edges, vertices=vertices).pattern.network.lengths.tolist() == [3, 4]


def test_ids_and_end_coordinates_in_one_table_go_together():
    edges = pd.DataFrame([[7, 5, 0, 0, 3, 0], [9, 5, 3, 4, 3, 0]])
    edges.columns = ["from", "to", "x1", "y1", "x2", "y2"]
    net = read_data(edges, root=9).pattern.network
    assert net.vertices[net.roots].tolist() == [[3, 4]]
    with pytest.raises(InputError, match="row 1: 'to' is 5, a vertex that an earlier row"):
        read_data(edges.assign(x2=[3, 2]))


def test_lengths_in_another_unit_are_converted_or_questioned():
    vertices = pd.DataFrame({"id": ["a", "b"], "x (m)": [0, 2000], "y (m)": [0, 0]})
    edges = pd.DataFrame({"from": ["a"], "to": ["b"], "length_km": [2.5]})
    assert read_data(edges, vertices=vertices).pattern.network.total_length == 2500
    bare = edges.rename(columns={"length_km": "length"})
    assert "one unit" in read_data(bare, vertices=vertices).warnings[0]


def test_pixels_are_not_simply_renamed_as_micrometres():
    edges = pd.DataFrame({"From": ["a"], "To": ["b"], "Source": ["lab"], "Length [px]": [8]})
    with pytest.raises(InputError, match="in px need a `scale=`"):
        read_data(edges, unit="µm")
    assert read_data(edges, unit="µm", scale=0.25).pattern.network.total_length == 2


def test_an_option_that_names_no_column_raises_an_error_with_fields():
    edges = pd.DataFrame({"from": [0], "to": [1], "length": [2]})
    with pytest.raises(UnknownColumnError, match="names 'kind', but .* has 'node'.") as caught:
        read_data(edges, pd.DataFrame({"node": [1]}), select={"kind": "a"})
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.option, error.name, error.columns) == ("`select=`", "kind", ["node"])
