import numpy as np
import pandas as pd
import pytest

from dlnr.errors import InputError
from dlnr.io.read import read_data

# A soma with an axon of length 5 and a basal dendrite of 3 + 4.
CELL = "10 1 0 0 0 2 -1\n20 2 0 0 -5 1 10\n7 3 3 4 0 0.5 5\n5 3 3 0 0 1.5 10\n"


@pytest.mark.parametrize(
    "text",
    [
        CELL,
        "# Größe\n\n" + CELL.replace("\n", " # node\r\n"),
        CELL.replace(" ", "\t"),
        CELL.replace(" ", ", "),
        CELL.replace(".", ","),
        CELL.replace("\n", " 9 extra\n", 2),
        "n type x y z radius parent\n" + CELL,
        CELL.replace("10", "10.0"),
        CELL.replace("-1", "0"),
        CELL.replace(" 2 -1", " NA -1"),
        CELL.encode("utf-16"),
    ],
)
def test_every_spelling_gives_the_same_neuron(write, text):
    net = read_data(write("cell.SWC", text)).pattern.network
    assert net.edges.tolist() == [[0, 1], [3, 2], [0, 3]]
    assert net.lengths.tolist() == [5, 4, 3]
    assert net.edge_data.to_dict("list") == {
        "radius": [1, 0.5, 1.5],
        "compartment": ["axon", "basal", "basal"],
    }


def test_the_example_has_the_length_of_its_rows(data):
    nodes = np.loadtxt(data / "cell.swc")
    steps = nodes[1:, 2:5] - nodes[nodes[1:, 6].astype(int) - 1, 2:5]
    reading = read_data(data / "cell.swc", data / "spines.csv")
    assert reading.pattern.network.total_length == pytest.approx(np.hypot.reduce(steps, 1).sum())
    assert reading.pattern.marks.equals(pd.read_csv(data / "spines.csv")[["type", "length"]])
    assert any("soma has 3 nodes" in note and "add 12" in note for note in reading.notes)


def test_a_repeated_node_is_merged_and_keeps_its_points(write):
    path = write("cell.swc", CELL + "8 3 3 4 0 1 7\n9 3 3 4 2 1 8\n")
    reading = read_data(path, pd.DataFrame({"node": [7, 8, 9]}))
    assert reading.pattern.root_distance.tolist() == [7, 7, 9]
    assert "Merged the ends of 1 edge of length zero." in reading.notes
    by_edge = read_data(path, pd.DataFrame({"edge": [8, 9], "fraction": [0.5, 0.5]}))
    assert by_edge.pattern.root_distance.tolist() == [7, 8]


def test_points_on_other_compartments_do_not_land_on_the_kept_ones(write):
    points = pd.DataFrame({"x": [0, 3, 0], "y": [0, 1, 0], "z": [-4, 0, 0], "n": [1, 2, 3]})
    reading = read_data(write("cell.swc", CELL), points, compartments="dendrite")
    assert reading.pattern.network.total_length == 7
    assert reading.pattern.root_distance.tolist() == [4, 0]
    assert reading.pattern.marks["n"].tolist() == [2, 3]
    assert len(reading.snap_distances) == 2
    assert reading.warnings == ("Left out 1 point on other compartments.",)


def test_forks_and_tips_belong_to_the_compartment_of_their_branch(write):
    text = "1 1 0 0 0 1 -1\n2 4 1 0 0 1 1\n3 5 2 0 0 1 2\n4 6 3 0 0 1 3\n5 6 2 1 0 1 3\n"
    assert read_data(write("a.swc", text), compartments=[4]).pattern.network.total_length == 4


def test_a_scale_applies_to_the_neuron_its_radii_and_its_points(write):
    points = pd.DataFrame({"x": [4], "y": [2], "z": [0]})
    reading = read_data(write("cell.swc", CELL), points, scale=0.5, unit="µm")
    net = reading.pattern.network
    assert (net.total_length, net.unit, net.edge_data["radius"][0]) == (6, "µm", 0.5)
    assert (reading.pattern.root_distance[0], reading.snap_distances[0]) == (2.5, 0.5)


def test_several_roots_give_the_gap_and_can_each_be_moved(write):
    path = write("cell.swc", CELL + "30 3 3 4.25 0 1 -1\n31 3 3 9 0 1 30\n")
    assert "2 parts" in (warning := read_data(path).warnings[0])
    assert "0.25 at vertex 7" in warning
    assert read_data(path, root=[7, 31]).pattern.network.roots.tolist() == [2, 5]
    assert read_data(path, root=7).pattern.network.roots.tolist() == [2, 4]


def test_toward_reverses_a_neuron(write):
    net = read_data(write("cell.swc", CELL), direction="toward").pattern.network
    assert net.edges.tolist() == [[1, 0], [2, 3], [3, 0]]


def test_a_table_of_nodes_and_parents_is_a_neuron(write):
    nodes = pd.read_csv(write("a.swc", CELL), sep=" ", header=None)
    nodes.columns = ["node_id", "label", "x", "y", "z", "radius", "parent_id"]
    net = read_data(nodes.assign(type="slab"), compartments="basal").pattern.network
    assert net.lengths.tolist() == [4, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CELL + "8 3 1 1\n", "line 5 has 4 values"),
        ("#\n" + CELL + "8 3 1 one 1 1 7\n", "line 6: 'y' is 'one'"),
        (CELL + "8 3 1 nan 1 1 7\n", "line 5: 'y'"),
        (CELL + "8 3 1 1 1 1 99\n", "line 5: 'parent' is 99"),
        (CELL + "7 3 1 1 1 1 5\n", "line 5: 'node' is 7, as in an earlier"),
        (CELL.replace("2 -1", "2 7"), "10 -> 5 -> 7 -> 10.*`root=`"),
        ("1 1 0 0 0 1 -1\n", "no edge"),
        ("# nothing\n", "no SWC nodes"),
        ("", "is empty"),
    ],
)
def test_a_broken_neuron_is_refused_at_its_line(write, text, message):
    with pytest.raises(InputError, match=message):
        read_data(write("cell.swc", text))


def test_a_root_that_is_not_the_soma_gets_a_warning_and_can_be_moved(read_case, cases):
    files = "soma_not_root", "cell.swc", "spines.csv"
    assert "node 1, is not the soma, which is node 3" in read_case(*files).warnings[0]
    reading = read_case(*files, root="soma", compartments="dendrite")
    assert reading.warnings == ()
    spines = pd.read_csv(cases / "soma_not_root/spines.csv")
    assert reading.pattern.root_distance == pytest.approx(spines["x"].to_numpy())


def test_an_unmarked_soma_is_pointed_out_but_not_guessed(write):
    path = write("a.swc", "1 0 0 0 0 1 -1\n2 0 5 0 0 9 1\n3 0 9 0 0 1 2\n")
    assert any("node 2 is much thicker" in note for note in read_data(path).notes)
    with pytest.raises(InputError, match="marks no node .* as the soma"):
        read_data(path, root="soma")
