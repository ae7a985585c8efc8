import pickle

import numpy as np
import pytest
from hypothesis import given

import dlnr
from dlnr.geometry.pieces import subdivide
from tests import slow
from tests.strategies import line, patterns


@given(patterns())
def test_each_edge_comes_after_all_that_lead_to_it(x):
    edges = x.network.edges[x.network.topological_order]
    assert sorted(x.network.topological_order) == list(range(len(edges)))
    assert not any(edges[k, 0] in edges[k:, 1] for k in range(len(edges)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((None, [[4, 1], [1, 2], [2, 3], [3, 1], [3, 0]], [1] * 5), "1 -> 2 -> 3 -> 1"),
        ((None, [[0, 1], [1, 1]], [1, 1]), "cycle through the vertices 1 -> 1"),
        ((None, [[0, 1], [1, 2]], [1, 0]), "Edge 1 .* length 0"),
        ((None, [[0, 1]], [-2]), "length -2"),
        ((None, [[0, 1]], [np.nan]), r"lengths\[0\] is NaN"),
        (([[0, 0], [np.inf, 1]], [[0, 1]]), r"vertices\[1, 0\] is infinite"),
        (([[0, 0], [0, 0]], [[0, 1]]), "length 0"),
        (([[0, 0], [0, 1]], [[1, 2]]), "count from 0"),
        ((None, [[0, 1.5]], [1]), "whole numbers"),
        ((None, [[0, -1]], [1]), "whole numbers"),
        ((None, [[0, 1]]), "needs lengths"),
        ((None, [], []), "at least one edge"),
        ((None, [[0, 1]], [1, 2]), "1 edges"),
        ((None, [[0, 1, 2]], [1]), "shape"),
        ((None, [["a", "b"]], [1]), "array of numbers"),
        ((None, [[0, 10**12]], [1]), "looks like an id"),
    ],
)
def test_a_bad_network_is_refused_with_the_cause(arguments, message):
    with pytest.raises(dlnr.DlnrError, match=message):
        dlnr.Network(*arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 0], [1, 2.001]), "Point 1 lies off its edge"),
        (([0], [-0.1]), "off its edge"),
        (([1], [1]), "only 1 edges"),
        (([0], [np.nan]), "NaN"),
        (([0, 0], [1, 1, 1]), "one length"),
        (([0], [1], {"type": ["a", "b"]}), "marks has 2 rows"),
    ],
)
def test_a_bad_pattern_is_refused_with_the_cause(arguments, message):
    with pytest.raises(dlnr.DlnrError, match=message):
        dlnr.PointPattern(line(2), *arguments)


def test_a_place_has_one_representation():
    network = dlnr.Network(None, [[0, 1], [0, 1], [1, 2]], [1, 2, 3])
    x = dlnr.PointPattern(network, [0, 1, 2, 0, 1], [1, 2, 0, 0, 0])
    assert slow.places(x) == [(0, 1)] * 3 + [(0, 0)] * 2


def test_values_cannot_be_changed_from_outside():
    offset = np.array([1.0])
    x = dlnr.PointPattern(line(2), [0], offset, {"size": [1]})
    offset[0] = 2
    marks = x.marks
    marks.loc[0, "size"] = 9
    assert (x.offset[0], x.marks["size"][0]) == (1, 1)
    with pytest.raises(ValueError, match="read-only"):
        x.network.lengths[0] = 5
    with pytest.raises(AttributeError):
        x.offset = offset


def test_selecting_twice_keeps_points_and_marks_together(dendrite):
    chosen = dendrite[::-1][10:20]
    expected = dendrite.to_frame()[::-1][10:20].reset_index(drop=True)
    assert chosen.to_frame().equals(expected)


def test_a_pattern_survives_pickling(dendrite):
    x = dlnr.join_edges(dendrite)
    assert pickle.loads(pickle.dumps(x)) == x != dendrite


def test_distance_from_the_root_of_a_river_is_distance_to_its_mouth():
    river = dlnr.Network(None, [[0, 2], [1, 2], [2, 3]], [1, 2, 4])
    assert river.roots.tolist() == [3]
    assert dlnr.PointPattern(river, [1, 2], [0.5, 1]).root_distance.tolist() == [5.5, 3]


def test_a_rooted_network_takes_bends_as_a_network_does():
    vertices, edges, bends = [[0, 0], [3, 4]], [[0, 1]], ([0], [3], [[3, 0]])
    network = dlnr.rooted_network(vertices, edges, [7], root=1, bends=bends)
    assert dlnr.PointPattern(network, 0, [1, 4, 5]).coordinates.round(9).tolist() == [
        [3, 3],
        [3, 0],
        [2, 0],
    ]
    with pytest.raises(dlnr.InputError, match="needs its lengths"):
        dlnr.rooted_network(vertices, edges, bends=network.bends)


def test_marks_and_edge_data_are_plain_copies_that_can_be_changed():
    network = dlnr.Network(None, [[0, 1]], [5], edge_data={"width": [1.0]})
    x = dlnr.PointPattern(network, 0, [1, 2], {"size": [3.0, 4.0]})
    marks, data = x.marks, network.edge_data
    marks.loc[0, "size"], data.loc[0, "width"] = 0, 2
    assert (x.marks["size"].tolist(), network.edge_data["width"].tolist()) == ([3, 4], [1])
    assert x.with_marks(marks).marks["size"].tolist() == [0, 4]
    assert network.with_edge_data(data).edge_data["width"].tolist() == [2]


def test_a_subdivision_rounds_the_numbers_of_parts_up():
    interval, k, count, length = subdivide(np.array([3.0, 0.0, 5.0]), np.array([1.2, 0, 1]))
    assert (interval.tolist(), k.tolist(), count.tolist()) == ([0, 0, 2], [0, 1, 0], [2, 2, 1])
    assert length.tolist() == [1.5, 1.5, 5]
