import pandas as pd
import pytest

import dlnr

SPINES = pd.DataFrame(
    {
        "mouse": ["a", "a", "a", "b", "b"],
        "dendrite": [1, 1, 2, 1, 1],
        "length_um": [10, 10, 20, 30, 30],
        "distance_um": [1, 10, None, 0, 4],
        "type": ["thin", "stubby", None, "stubby", "thin"],
    }
)


def test_each_segment_becomes_what_restrict_would_make_of_it():
    x = dlnr.read_pattern(SPINES)
    parts = dlnr.split(x)
    assert [len(one) for one in parts] == [2, 0, 2]
    for k, one in enumerate(parts):
        slow = dlnr.restrict(x, x.network.part == k)
        assert one.to_frame().equals(slow.to_frame())
        assert one.network.edge_data.equals(slow.network.edge_data)
        assert (one.network.total_length, one.network.unit) == (10 * (k + 1), "µm")


def test_segments_can_be_gathered_by_a_column():
    x = dlnr.read_pattern(SPINES)
    assert [one.network.lengths.tolist() for one in dlnr.split(x, "mouse")] == [[10, 20], [30]]
    with pytest.raises(dlnr.InputError, match="no column 'rat'"):
        dlnr.split(x, "rat")


def test_dividing_a_tree_loses_no_point_and_no_length(dendrite):
    x = dendrite.with_edge_data(far=dendrite.network.branch_order > 3)
    parts = dlnr.split(x, "far")
    assert sum(map(len, parts)) == len(x)
    assert sum(one.network.total_length for one in parts) == pytest.approx(x.network.total_length)
