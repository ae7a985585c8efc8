import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dlnr.errors import InputError
from dlnr.io.read import read_data

SPINES = "dendrite,length_um,distance_um\nA,25,1.5\nA,25,7\nA,25,7.8\nA,25,21\nB,30,4\nB,30,16\n"
STUDY = """mouse,treatment,dendrite,length,distance,type
m1,drug,1,20,3,thin
m1,drug,1,20,9,stubby
m1,drug,2,10,,
m2,none,1,20,5,thin
m2,none,1,20,6,thin
"""


@pytest.mark.parametrize(
    "text",
    [
        SPINES,
        SPINES.replace(",", ";").replace(".", ","),
        SPINES.replace("A,25,7", "A,,7"),
        SPINES.replace(
            "dendrite,length_um,distance_um", "Segment ID,Dendrite length (µm),Position"
        ),
        SPINES.replace("length_um", "length_mm").replace(",25,", ",.025,").replace(",30,", ",.03,"),
    ],
)
def test_each_dendrite_is_an_edge_of_its_own(write, text):
    reading = read_data(write("spines.csv", text), unit="µm")
    x, net = reading.pattern, reading.pattern.network
    assert (net.edges.tolist(), net.unit) == ([[0, 1], [2, 3]], "µm")
    assert net.lengths == pytest.approx([25, 30])
    assert x.edge.tolist() == [0, 0, 0, 0, 1, 1]
    assert x.offset == pytest.approx([1.5, 7, 7.8, 21, 4, 16])
    assert net.edge_data.to_dict("list") == {"segment": ["A", "B"]}
    assert reading.warnings == ()


@pytest.mark.parametrize("text", ["distance_um\n1.5\n7\n21\n", "Distance (µm)\n1,5\n7,0\n21,0\n"])
def test_one_column_needs_a_length(write, text):
    x = read_data(path := write("one.csv", text), length=25).pattern
    assert (x.offset.tolist(), x.network.total_length, x.network.unit) == ([1.5, 7, 21], 25, "µm")
    with pytest.raises(InputError, match="`length=`"):
        read_data(path)


def test_empty_segments_count_and_reused_names_stay_apart(write):
    reading = read_data(write("a.csv", STUDY))
    x = reading.pattern
    assert x.network.lengths.tolist() == [20, 10, 20]
    assert x.network.edge_data.drop(columns="segment").to_dict("list") == {
        "mouse": ["m1", "m1", "m2"],
        "treatment": ["drug", "drug", "none"],
        "dendrite": [1, 2, 1],
    }
    assert x.network.edge_data["segment"].tolist() == ["m1/1", "m1/2", "m2/1"]
    assert x.edge.tolist() == [0, 0, 2, 2]
    assert x.marks.to_dict("list") == {"type": ["thin", "stubby", "thin", "thin"]}
    assert reading.warnings == ()


@given(st.integers(0, 2**32))
def test_a_study_returns_from_its_rows_in_any_order(seed):
    rng = np.random.default_rng(seed)
    truth = {
        (f"m{animal}", cell, dendrite): np.sort(rng.uniform(0, 20, rng.poisson(2))).tolist()
        for animal in range(2)
        for cell in range(2)
        for dendrite in range(rng.integers(1, 3))
    }
    rows = [(*key, d) for key, distances in truth.items() for d in distances or [None]]
    frame = pd.DataFrame(rows, columns=["Animal ID", "cell", "dendrite", "distance"])
    x = read_data(frame.sample(frac=1, random_state=rng), length=20).pattern
    data = x.network.edge_data
    keys = data[["Animal ID", "cell", "dendrite"]].itertuples(index=False, name=None)
    assert {key: sorted(x.offset[x.edge == k]) for k, key in enumerate(keys)} == truth
    assert data["segment"].is_unique


def test_an_unknown_header_for_the_animal_is_questioned_and_can_be_named(write):
    text = STUDY.replace("mouse,treatment", "Maus,Gabe").replace("m1,drug,2,10,,\n", "")
    path = write("a.csv", text)
    assert '`segment_by="Maus"`' in read_data(path).warnings[0]
    reading = read_data(path, segment_by="maus")
    assert (reading.pattern.network.n_edges, reading.warnings) == (2, ())
    with pytest.raises(InputError, match='line 4: .* pass `segment_by="Maus"`'):
        read_data(write("b.csv", text.replace("none,1,20", "none,1,22")))


def test_a_name_that_returns_without_a_reason_is_questioned():
    frame = pd.DataFrame({"dendrite": np.repeat([1, 2, 1, 2], 3), "distance": range(12)})
    assert "row 6 returns to an earlier" in read_data(frame, length=20).warnings[0]
    by_type = frame.assign(type=np.repeat(["thin", "stubby"], 6))
    assert read_data(by_type, length=20).warnings == ()


def test_a_mark_with_the_header_of_a_group_is_questioned():
    frame = pd.DataFrame({"dendrite": 1, "group": list("abab"), "distance": range(4)})
    assert "alternate" in read_data(frame, length=20).warnings[0]


def test_the_spines_own_length_is_a_mark():
    frame = pd.DataFrame({"dendrite": "A", "length": [1.2, 0.8], "distance": [0.5, 0.7]})
    with pytest.raises(InputError, match="If this is the spine's length"):
        read_data(frame)
    for x in (read_data(frame, length=9), read_data(frame.assign(dendrite_length=9))):
        assert x.pattern.network.total_length == 9
        assert x.pattern.marks["length"].tolist() == [1.2, 0.8]


def test_selecting_a_group_drops_the_other_segments_whole(write):
    x = read_data(write("a.csv", STUDY), select={"treatment": "drug", "type": "thin"}).pattern
    assert (x.network.lengths.tolist(), x.offset.tolist()) == ([20, 10], [3])
    with pytest.raises(InputError, match="leaves no segment.*'drug', 'none'"):
        read_data(write("a.csv", STUDY), select={"treatment": "other"})


def test_a_spine_without_its_distance_is_not_lost_silently(write):
    assert "line 8" in read_data(write("a.csv", SPINES + "B,30,NA\n")).warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SPINES + "B,30,31\n", "line 8: 'distance_um' is '31', which is off its segment"),
        (SPINES + "C,,3\n", "line 8: 'length_um' is blank"),
        (SPINES + "C,0,\n", "line 8: .* a length above zero"),
        (SPINES + ",30,3\n", "line 8: 'dendrite' is blank"),
        (SPINES + "Total,160,57.3\n", "line 8: .* sums up other rows"),
        (SPINES + "B,31,3\n", "line 8: .* a name of its own"),
        (STUDY.replace("m1,drug,1,20,9", ",drug,1,20,9"), "line 3: 'mouse' is blank"),
    ],
)
def test_a_broken_table_is_refused_at_its_line(write, text, message):
    with pytest.raises(InputError, match=message):
        read_data(write("a.csv", text))


def test_an_animal_typed_in_two_ways_does_not_double_its_dendrite(write):
    reading = read_data(write("a.csv", STUDY.replace("m1", "M 01", 1)))
    assert reading.pattern.network.lengths.tolist() == [20, 10, 20]
    assert "count as one: 'M 01' and 'm1'" in " ".join(reading.notes)


@pytest.mark.parametrize(("along", "whole"), [("px", "µm"), ("µm", "px")])
def test_pixels_and_micrometres_along_one_edge_are_refused(along, whole):
    spines = pd.DataFrame({"dendrite": ["A"], f"length ({whole})": 30, f"distance ({along})": 4})
    with pytest.raises(InputError, match=f"is in {along}, but the network is in {whole}"):
        read_data(spines)
    edges = pd.DataFrame({"from": ["a"], "to": ["b"], f"length ({whole})": 30})
    with pytest.raises(InputError, match=f"is in {along}, but the network is in {whole}"):
        read_data(edges, pd.DataFrame({"edge": [0], f"offset ({along})": 4}))


def test_a_scale_for_lengths_in_pixels_leaves_distances_in_micrometres_alone():
    spines = pd.DataFrame({"dendrite": ["A"], "length (px)": 300, "distance (µm)": 4})
    x = read_data(spines, scale=0.1, unit="µm").pattern
    assert (x.network.total_length, x.offset.tolist()) == (30, [4])
