"""Fits compare only if they are to the same points, however the network is described."""

import numpy as np
import pytest

import dlnr
from tests.strategies import shuffle_edges, split_edge


def compare(x, y):
    return dlnr.compare([dlnr.fit(dlnr.Poisson(), one) for one in (x, y)])


@pytest.mark.parametrize(
    "describe",
    [dlnr.join_edges, shuffle_edges, split_edge, lambda x: dlnr.orient(x, 300, "toward")],
)
def test_the_same_points_compare_on_any_description_of_the_network(dendrite, describe):
    assert compare(dendrite, describe(dendrite[::-1]))["delta_aic"].max() < 1e-8


def test_other_points_of_equal_count_are_refused_on_a_joined_network(dendrite):
    with pytest.raises(dlnr.InputError, match="different data"):
        compare(dendrite[:200], dlnr.join_edges(dendrite[200:400]))


def test_equal_offsets_on_other_edges_are_refused():
    fork = dlnr.Network(None, [[0, 1], [1, 2], [1, 3]], [5, 5, 5])
    x, y = (dlnr.PointPattern(fork, edge, np.array([1.0, 2.0])) for edge in ([0, 1], [0, 2]))
    with pytest.raises(dlnr.InputError, match="different data"):
        compare(x, y)
