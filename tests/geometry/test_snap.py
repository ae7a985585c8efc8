import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import dlnr
from dlnr.geometry.snap import jitter, nearest_segments, snap
from tests.strategies import line, patterns


def all_distances(start, end, points):
    """From every point to every segment."""
    step, relative = end - start, points[:, None] - start
    share = ((relative * step).sum(axis=2) / (step * step).sum(axis=1)).clip(0, 1)
    return np.linalg.norm(relative - share[..., None] * step, axis=2)


def wild_segments(seed, n, size):
    """Lengths over seven orders of magnitude, and points among them and far outside."""
    rng = np.random.default_rng(seed)
    start = rng.normal(size=(n, size))
    end = start + rng.normal(size=(n, size)) * 10 ** rng.uniform(-4, 3, (n, 1))
    return start, end, rng.normal(size=(60, size)) * 10 ** rng.uniform(-1, 3, (60, 1))


@given(st.integers(0, 2**32), st.integers(1, 300), st.integers(1, 4))
def test_the_index_finds_the_nearest_of_all_segments(seed, n, size):
    start, end, points = wild_segments(seed, n, size)
    k, share, distance = nearest_segments(start, end, points)
    assert distance == pytest.approx(all_distances(start, end, points).min(axis=1), abs=1e-10)
    place = start[k] + share[:, None] * (end - start)[k]
    assert np.linalg.norm(place - points, axis=1) == pytest.approx(distance, abs=1e-10)


@given(st.integers(0, 2**32), st.integers(1, 300))
def test_a_point_passes_over_the_segments_of_its_own_owner(seed, n):
    start, end, points = wild_segments(seed, n, 2)
    owner, own = (start[:, 0] > 0).astype(int), (points[:, 0] > 0).astype(int)
    expected = np.where(owner == own[:, None], np.inf, all_distances(start, end, points))
    found = nearest_segments(start, end, points, owner, own)
    assert found.distance == pytest.approx(expected.min(axis=1), abs=1e-10)


def test_offsets_follow_bends_and_stated_lengths():
    net = dlnr.Network([[0, 0], [3, 4]], [[0, 1]], [14], bends=([0], [6], [[3, 0]]))
    x, distance = snap(net, [[1, -1], [5, 1]])
    assert x.offset == pytest.approx([2, 8])
    assert distance == pytest.approx([1, 2])


def test_map_positions_snap_in_plan_to_a_network_with_heights():
    x, distance = snap(dlnr.Network([[0, 0, 100], [3, 0, 104]], [[0, 1]]), [[1.5, 2]])
    assert (x.offset[0], distance[0]) == pytest.approx((2.5, 2))


def test_a_tie_goes_to_the_lower_edge():
    net = dlnr.Network([[0, 2], [4, 2], [0, 0], [4, 0]], [[0, 1], [2, 3]])
    assert snap(net, [[1, 1]])[0].edge.tolist() == [0]


def test_too_many_coordinates_are_refused():
    with pytest.raises(dlnr.DlnrError, match=r"shape \(n, 2\)"):
        snap(dlnr.Network([[0, 0], [1, 0]], [[0, 1]]), [[1, 1, 1]])


@given(patterns())
def test_jitter_breaks_all_ties_and_keeps_the_marks(x):
    moved = jitter(x, 0.5, seed=1)
    assert len(set(zip(moved.edge, moved.offset, strict=True))) == len(x)
    assert moved.marks.equals(x.marks)
    assert moved == jitter(x, 0.5, seed=1)


def test_jitter_is_uniform_within_its_radius_whatever_the_edges():
    chain = dlnr.Network(None, [[0, 1], [2, 1], [2, 3], [3, 4]], [4.9, 0.1, 0.3, 4.7])
    moved = jitter(dlnr.PointPattern(chain, [2] * 4000, 0), 1, seed=1)
    along = (
        np.array([0, 5, 5, 5.3])[moved.edge] + np.array([1, -1, 1, 1])[moved.edge] * moved.offset
    )
    assert np.abs(along - 5).max() <= 1
    assert stats.kstest(along, stats.uniform(4, 2).cdf).pvalue > 0.001


def test_uniform_points_stay_uniform_across_forks_and_tips():
    star = dlnr.Network(None, [[0, 1], [1, 2], [3, 1], [1, 2]], [1, 2, 0.5, 0.5])
    starts = np.array([0, 1, 3, 3.5])
    along = np.random.default_rng(1).uniform(0, 4, 20_000)
    edge = np.searchsorted(starts, along) - 1
    moved = jitter(dlnr.PointPattern(star, edge, along - starts[edge]), 3, seed=2)
    assert stats.kstest(starts[moved.edge] + moved.offset, stats.uniform(0, 4).cdf).pvalue > 0.001


def test_a_jitter_longer_than_the_network_is_refused():
    with pytest.raises(dlnr.DlnrError, match="between 0 and 2"):
        jitter(dlnr.PointPattern(line(2), [0], [1]), 5)
