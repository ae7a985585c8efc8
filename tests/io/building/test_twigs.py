"""Spines that were traced as side branches."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dlnr
from dlnr.io.read import read_data

FILES = "spine_twigs", "cell.swc", "synapses.csv"


def test_points_on_twigs_get_a_warning_and_twigs_puts_them_on_the_shaft(read_case):
    assert "tips of short side branches" in read_case(*FILES).warnings[0]
    x, warnings = (reading := read_case(*FILES, twigs=5)).pattern, reading.warnings
    assert (len(x), warnings) == (80, ())
    assert 40 <= x.network.total_length < 45
    assert len(np.unique(x.network.branch_order)) == 1  # A twig leaves no fork behind.


def test_points_all_along_short_branches_get_no_warning(read_case):
    network = read_case(*FILES).pattern.network
    assert read_data(dlnr.simulate(dlnr.Poisson(1), network, seed=1)).warnings == ()


@pytest.mark.parametrize("direction", ["away", "toward"])
@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_twigs_go_as_in_a_walk_over_the_tree(direction, seed):
    rng = np.random.default_rng(seed)
    parent, length = [None, *(rng.integers(k) for k in range(1, 25))], rng.uniform(0.2, 2, 25)

    def reach(node):
        return length[node] + max((reach(k) for k in range(25) if parent[k] == node), default=0)

    def walk(node):
        """Whether a node stays, and the distance of the place that its point goes to."""
        if node == 0:
            return True, 0
        stays, distance = walk(parent[node])
        longest = max(reach(k) for k in range(25) if parent[k] == parent[node])
        stays &= reach(node) > 3 or reach(node) == longest
        return stays, distance + stays * length[node]

    edges = pd.DataFrame({"from": parent[1:], "to": range(1, 25), "length": length[1:]})
    points = pd.DataFrame({"node": range(25), "name": range(25)})
    x = read_data(edges, points, root=0, direction=direction, twigs=3).pattern
    stays, distance = np.array([walk(node) for node in range(25)]).T
    assert x.root_distance == pytest.approx(distance)
    assert x.network.total_length == pytest.approx((stays * length)[1:].sum())
    assert (x.marks["name"].tolist(), x.network.direction) == (list(range(25)), direction)


def test_a_short_way_round_a_loop_is_no_twig():
    edges = pd.DataFrame({"from": list("aabcb"), "to": list("bccde"), "length": [1, 1, 1, 1, 2]})
    assert read_data(edges, twigs=9).pattern.network.lengths.tolist() == [1, 1, 1, 1]
