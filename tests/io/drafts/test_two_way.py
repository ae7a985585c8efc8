import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dlnr.errors import InputError
from dlnr.io.read import read_data
from tests.io.drafts.test_lines import lines

BENT = [(0, 0), (3, 4), (6, 0)]


def test_streets_listed_both_ways_are_those_listed_once(read_case):
    both, once = (
        read_case("two_way_streets", name, "points.csv", root=(500_000, 5_000_000))
        for name in ("both_ways.geojson", "once.geojson")
    )
    assert both.pattern == once.pattern
    assert (both.pattern.network.total_length, both.warnings) == (2400, ())
    assert any("Merged 24 pairs" in note for note in both.notes)


@pytest.mark.parametrize(
    ("others", "tolerance", "lengths"),
    [
        ([BENT[::-1]], None, [10]),
        ([[(6, 0), (3, -4), (0, 0)]], None, [10, 10]),  # As long, but another street.
        ([BENT[::-1], [(1.5, 2), (1.5, 9)]], None, [2.5, 7, 7.5]),  # A side street ends on both.
        ([BENT[::-1], [(6.1, 0), (9, 0)], [(9, 0), (6.1, 0)]], 0.5, [3, 10]),
        ([[(6, 0), (3, 4)]], None, [5, 5]),  # Only half of it is two-way.
    ],
)
def test_only_lines_with_one_course_are_merged(others, tolerance, lengths):
    reading = read_data(lines(BENT, *others), root=(0, 0), tolerance=tolerance, unit="m")
    assert sorted(reading.pattern.network.lengths) == pytest.approx(lengths)
    assert reading.warnings == ()


def test_an_offset_counts_from_the_start_of_the_way_that_it_names():
    frame = lines(BENT, [(1.5, 2), (1.5, 9)], BENT[::-1], id=["there", "side", "back"])
    points = pd.DataFrame({"edge": ["there", "back", "back"], "offset": [1, 1, 8]})
    x = read_data(frame, points, root=(0, 0), unit="m").pattern
    assert x.root_distance == pytest.approx([1, 9, 2])


@given(st.integers(0, 2**32))
def test_each_edge_pairs_with_one_reverse_of_its_own_length(seed):
    rng = np.random.default_rng(seed)
    streets = [
        (k, k + 1, size) for k in range(4) for size in rng.integers(1, 3, rng.integers(1, 4))
    ]
    backs = [(b, a, size) for a, b, size in streets if rng.random() < 0.6]
    edges = pd.DataFrame(rng.permutation(streets + backs), columns=["from", "to", "length"])
    net = read_data(edges, root=0).pattern.network
    assert sorted(zip(*net.edges.T, net.lengths, strict=True)) == sorted(streets)


def test_two_way_streets_have_no_direction_to_keep():
    with pytest.raises(InputError, match="run both ways. Give a `root=`"):
        read_data(lines(BENT, BENT[::-1]), unit="m")
