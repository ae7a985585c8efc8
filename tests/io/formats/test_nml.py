"""Skeletons from webKnossos and KNOSSOS. test_parsers.py has their random and damaged files."""

import pandas as pd
import pytest

import dlnr
from dlnr.errors import InputError
from dlnr.io.read import read_data

NML = """<things>
<parameters><scale x="10" y="20" z="40"/></parameters>
<thing id="1" name="apical" groupId="2"><nodes>
<node id="1" x="0" y="0" z="0"/><node id="2" x="300" y="0" z="0"/>
<node id="3" x="300" y="0" z="100"/></nodes>
<edges><edge source="1" target="2"/><edge source="2" target="3"/></edges></thing>
<thing id="2" name="basal"><nodes><node id="4" x="0" y="50" z="0"/>
<node id="5" x="0" y="300" z="0"/></nodes><edges><edge source="5" target="4"/></edges></thing>
<comments><comment node="3" content="start"/><comment node="4" content="Start"/>
<comment node="2" content="NA"/><comment node="5" content="NA"/></comments>
<groups><group id="1" name="all"><group id="2" name="layer 2"/></group></groups>
<volume><groups><group id="2" name="a segment"/></groups></volume>
</things>"""


@pytest.fixture
def read(write):
    return lambda old="", new="", *rest, **options: read_data(
        write("a.nml", NML.replace(old, new)), *rest, **options
    )


def test_trees_have_their_names_lengths_roots_and_comments(read):
    x, warnings = (reading := read()).pattern, reading.warnings
    trees = dlnr.split(x, "tree")
    assert [one.network.total_length for one in trees] == pytest.approx([7, 5])
    assert (x.network.unit, x.root_distance, warnings) == ("µm", pytest.approx([4, 5]), ())
    assert x.marks.to_dict("list") == {"comment": ["NA", "NA"]}
    data = x.network.edge_data.fillna("").drop_duplicates()
    assert data.to_numpy().tolist() == [["apical", "layer 2"], ["basal", ""]]


@pytest.mark.parametrize(
    ("scale", "options", "length"),
    [
        ('z="40" unit="micrometer"/>', {}, 12_000),
        ('z="40" unit="angstrom"/>', {}, 1.2),
        ('z="40" unit="nanometer"/>', {"unit": "nm"}, 12_000),
    ],
)
def test_the_scale_has_a_unit(read, scale, options, length):
    assert read('z="40"/>', scale, **options).pattern.network.total_length == pytest.approx(length)


def test_a_given_scale_replaces_the_files_with_a_warning(read):
    reading = read(scale=(1, 2, 4), unit="nm")
    assert reading.pattern.network.total_length == 1200
    assert "in place of the 0.01, 0.02, 0.04" in reading.warnings[0]


def test_a_table_of_points_is_in_voxels_unless_it_states_a_unit(read):
    for columns, row in ((list("xyz"), [300, 0, 25]), (["x (µm)", "y", "z"], [3, 0, 1])):
        x = read("", "", pd.DataFrame([row], columns=columns)).pattern
        assert x.root_distance == pytest.approx([3])


def test_knossos_names_trees_and_comments_nodes_in_attributes(read):
    text = '<thing id="2" comment="apical"><nodes><node id="4" comment="bouton"'
    x = read('<thing id="2" name="basal"><nodes><node id="4"', text).pattern
    assert x.network.edge_data["tree"].unique().tolist() == ["apical (1)", "apical (2)"]
    assert x.marks["comment"].tolist() == ["bouton", "NA", "NA"]


def test_a_commented_node_without_an_edge_goes_to_the_nearest(read):
    alone = '<thing><node id="9" x="100" y="10" z="0" comment="NA"/></thing><comments>'
    reading = read("<comments>", alone)
    assert reading.pattern.root_distance == pytest.approx([6, 4, 5])
    assert reading.snap_distances == pytest.approx([0.2, 0, 0])


def test_without_a_start_the_lowest_id_is_the_root_unless_one_is_given(read):
    reading = read('content="start"', 'content=""')
    assert reading.pattern.root_distance == pytest.approx([3, 5])
    assert "'apical' has no node with the comment 'start'" in reading.warnings[0]
    reading = read('content="start"', 'content=""', root=2)
    assert (reading.pattern.root_distance, reading.warnings) == (pytest.approx([0, 5]), ())


def test_an_edge_that_is_listed_twice_counts_once(read):
    twice = '<edge source="4" target="5"/><edge source="4" target="4"/><edge source="5"'
    assert read('<edge source="5"', twice).pattern == read().pattern


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('<edge source="1"', '<edge source="1" target="3"/><edge source="1"', "has a loop"),
        ('</thing>\n<thing id="2" name="basal">', "", "parts that no edge joins"),
        ('"5" content="NA"', '"5" content="end"', "were taken as points: 'NA', 'end'"),
    ],
)
def test_a_doubtful_skeleton_gets_a_warning(read, old, new, message):
    assert message in read(old, new).warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('target="4"', 'target="8"', "line 8: there is no node 8"),
        ('node="5"', 'node="8"', "line 10: there is no node 8"),
        ('<node id="4"', '<node id="1"', "line 7: an earlier node has the id 1"),
        ("<scale", "<other", "does not state the size of a voxel"),
        ('z="40"', 'z="0"', "line 2: .* no size of a voxel"),
        ('z="40"', 'z="40" unit="parsec"', "line 2: the scale is in 'parsec'"),
        ("<edge ", "<other ", "holds no skeleton"),
        ("things>", "neuroml>", "NeuroML"),
    ],
)
def test_a_broken_skeleton_is_refused(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(old, new)
