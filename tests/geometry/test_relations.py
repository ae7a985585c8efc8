import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import dlnr
from tests import slow
from tests.strategies import patterns, split_edge


@given(patterns())
def test_distances_equal_a_walk_over_all_paths(x):
    at = slow.places(x)
    directed = [[0 if u == v else slow.directed_distance(x.network, u, v) for v in at] for u in at]
    assert_allclose(dlnr.distances(x, directed=True), directed, atol=1e-12)
    undirected = slow.undirected_distances(x.network, at, at)
    assert_allclose(dlnr.distances(x), undirected, atol=1e-12)
    assert_allclose(dlnr.distances(x[:2], x), undirected[:2], atol=1e-12)


@given(patterns())
def test_the_family_follows_the_papers_definitions(x):
    at, everyone = slow.places(x), range(len(x))
    routes = {(i, j): slow.paths(x.network, at[i], at[j]) for i in everyone for j in everyone}

    def is_parent(i, j):
        return any(all(at[k] == at[i] for k in slow.points_on(x, p)) for *_, p in routes[i, j])

    for k in everyone:
        assert dlnr.ancestors(x, k).tolist() == [i for i in everyone if routes[i, k]]
        assert dlnr.descendants(x, k).tolist() == [j for j in everyone if routes[k, j]]
        assert dlnr.parents(x, k).tolist() == [i for i in everyone if is_parent(i, k)]
        assert dlnr.children(x, k).tolist() == [j for j in everyone if is_parent(k, j)]


@given(patterns())
def test_joining_undoes_splitting_and_keeps_distances(x):
    joined = dlnr.join_edges(split_edge(x))
    assert joined.network.n_edges == dlnr.join_edges(x).network.n_edges
    assert_allclose(dlnr.distances(joined, directed=True), dlnr.distances(x, directed=True))
    assert joined.marks.equals(x.marks)


def test_the_joined_dendrite_keeps_its_shape(dendrite):
    joined = dlnr.join_edges(dendrite)
    assert (dendrite.network.n_edges, joined.network.n_edges) == (639, 50)
    assert (dendrite.vertex >= 0).sum() == 21
    assert_allclose(joined.coordinates, dendrite.coordinates, atol=1e-10)
    assert_allclose(dlnr.orient(joined, 5).coordinates, dendrite.coordinates, atol=1e-10)


def test_joining_keeps_the_attributes_that_are_constant_along_chains():
    data = {"kind": ["a", "a", "b", "c"], "radius": [1, 2, 3, 4]}
    network = dlnr.Network(None, [[0, 1], [1, 2], [2, 3], [2, 4]], [1] * 4, edge_data=data)
    assert dlnr.join_edges(network).edge_data.to_dict("list") == {"kind": ["a", "b", "c"]}


@given(patterns(["out-tree", "polytree", "merging"]))
def test_oriented_edges_lead_away_from_the_root_or_toward_it(x):
    away, toward = dlnr.orient(x, 1), dlnr.orient(x, 1, "toward")
    reach = slow.vertex_distances(x.network)[1]
    assert (np.diff(reach[away.network.edges]) >= 0).all()
    assert np.array_equal(toward.network.edges, away.network.edges[:, ::-1])
    assert_allclose(away.network.root_distance, reach)
    assert_allclose(dlnr.distances(toward), dlnr.distances(x), atol=1e-12)


def test_each_component_needs_a_root():
    network = dlnr.Network(None, [[0, 1], [2, 3]], [1, 1])
    assert dlnr.orient(network, [1, 2]).edges.tolist() == [[1, 0], [2, 3]]
    with pytest.raises(dlnr.DlnrError, match="not connected to the root"):
        dlnr.orient(network, 0)
