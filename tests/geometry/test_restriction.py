import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import dlnr
from tests.strategies import line, patterns


def test_a_range_of_distances_changes_the_rate_and_a_selection_of_points_does_not(dendrite):
    near = dlnr.restrict(dendrite, lambda u: u.root_distance < 100)
    start = dendrite.network.root_distance[dendrite.network.edges[:, 0]]
    length = np.clip(100 - start, 0, dendrite.network.lengths).sum()
    chosen = dendrite[dendrite.root_distance < 100]
    assert dlnr.fit(dlnr.Poisson(), near).params["rate"] == pytest.approx(len(chosen) / length)
    assert near.marks.equals(chosen.marks)
    assert chosen.network == dendrite.network


@given(patterns(), st.floats(0.05, 0.5), st.floats(0.55, 0.95))
def test_a_band_of_distances_and_its_complement_share_out_length_and_points(x, low, high):
    low, high = np.array([low, high]) * x.network.root_distance.max()
    band = lambda u: (low < u.root_distance) & (u.root_distance <= high)  # noqa: E731
    inside, outside = dlnr.restrict(x, band), dlnr.restrict(x, lambda u: ~band(u))
    lengths = inside.network.total_length + outside.network.total_length
    assert lengths == pytest.approx(x.network.total_length, rel=1e-8)
    for y, chosen in (inside, band(x)), (outside, ~band(x)):
        for form in (y, dlnr.join_edges(y), pickle.loads(pickle.dumps(y))):
            assert_allclose(form.root_distance, x.root_distance[chosen], atol=1e-12)
        assert y.marks.equals(x[chosen].marks)


@given(patterns(), st.integers(0, 99))
def test_chosen_edges_keep_their_points_distances_and_orders_also_when_joined(x, seed):
    net = x.network
    kept = np.random.default_rng(seed).random(net.n_edges) < 0.7
    kept[0] = True
    y = dlnr.restrict(x, kept)
    assert y == dlnr.restrict(x, lambda u: kept[u.edge])
    assert_allclose(y.root_distance, x.root_distance[kept[x.edge]], atol=1e-12)
    middles = dlnr.PointPattern(net, np.arange(net.n_edges), net.lengths / 2)
    joined = dlnr.join_edges(dlnr.restrict(middles, kept))
    assert_allclose(joined.root_distance, middles.root_distance[kept], atol=1e-12)
    for name in ("branch_order", "strahler_order"):
        assert np.array_equal(getattr(joined.network, name)[joined.edge], getattr(net, name)[kept])


def test_curved_edges_keep_their_shape_and_data_when_they_are_cut(dendrite):
    x = dlnr.join_edges(dendrite).with_edge_data(number=np.arange(50))
    y = dlnr.restrict(x, lambda u: u.coordinates[:, 0] > 120)
    chosen = x[x.coordinates[:, 0] > 120]
    assert_allclose(y.coordinates, chosen.coordinates)
    assert y.network.edge_data["number"][y.edge].tolist() == chosen.edge.tolist()
    assert y.network.vertices[:, 0].min() == pytest.approx(120)


def test_an_unobserved_stretch_parts_the_network():
    x = dlnr.PointPattern(line(10), 0, [1, 4, 5, 6, 9])
    y = dlnr.restrict(x, lambda u: abs(u.offset - 5) >= 1)
    assert_allclose(y.network.lengths, [4, 4])
    assert_allclose(y.root_distance, [1, 4, 6, 9])
    assert y.network.part.tolist() == [0, 1]
    assert dlnr.restrict(x, lambda u: u.offset != 5).network.n_edges == 1
    assert_allclose(dlnr.restrict(y, lambda u: u.root_distance > 7).root_distance, [9])


def test_one_stream_of_a_river_still_measures_to_the_mouth():
    river = dlnr.Network(None, [[1, 0], [2, 1], [3, 1]], [5, 2, 3])
    stream = dlnr.restrict(dlnr.PointPattern(river, [2], [1]), river.subtree(2))
    assert stream.root_distance.tolist() == [7]
    assert stream.network.root_distance[stream.network.roots].tolist() == [5]
    assert river.subtree(0).all()


def test_a_point_on_the_border_vertex_moves_to_the_edge_that_stays():
    x = dlnr.PointPattern(dlnr.Network(None, [[0, 1], [1, 2]], [2, 3]), [0], [2])
    assert dlnr.restrict(x, lambda u: u.root_distance >= 2).offset.tolist() == [0]
    assert len(dlnr.restrict(x, lambda u: u.root_distance > 2)) == 0


@pytest.mark.parametrize(
    ("where", "message"),
    [
        (lambda u: u.root_distance < 0, "empty"),
        (np.zeros(639, bool), "empty"),
        (np.ones(566, bool), r"639 edges.*x\[where\]"),
        ([0, 3], "True or False"),
        ("apical", "True or False"),
        (lambda u: u.root_distance, "True or False"),
        (lambda u: u.coordinates > 0, "one truth value for each"),
    ],
)
def test_a_condition_that_cannot_be_used_is_explained(dendrite, where, message):
    with pytest.raises(dlnr.InputError, match=message):
        dlnr.restrict(dendrite, where)


def test_the_distance_from_the_original_root_is_saved(dendrite, tmp_path):
    far = dlnr.restrict(dendrite, lambda u: u.root_distance > 100)
    dlnr.save(far, tmp_path / "far.dlnr")
    again = dlnr.load(tmp_path / "far.dlnr")
    assert again == far
    assert again.network.root_distance.min() == pytest.approx(100)


def test_the_self_correcting_model_refuses_a_distance_that_falls_along_the_edges():
    river = dlnr.Network(None, [[1, 0], [2, 1], [3, 1]], [5, 2, 3])
    with pytest.raises(dlnr.InputError, match="toward"):
        dlnr.simulate(dlnr.SelfCorrecting(1, 1), dlnr.restrict(river, [True, True, False]))


@pytest.mark.filterwarnings("error::dlnr.DlnrWarning")
def test_reading_a_saved_part_keeps_the_distance_in_any_unit(dendrite, tmp_path):
    far = dlnr.restrict(dendrite, lambda u: u.root_distance > 100)
    dlnr.save(far, tmp_path / "far.dlnr")
    assert_allclose(dlnr.read_pattern(tmp_path / "far.dlnr").root_distance, far.root_distance)
    assert_allclose(dlnr.read_pattern(far, unit="mm").root_distance, far.root_distance / 1000)
