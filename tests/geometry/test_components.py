import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dlnr.geometry.topology import components


@given(st.lists(st.tuples(st.integers(0, 19), st.integers(0, 19)), min_size=1, max_size=30))
def test_components_are_numbered_as_scipy_numbers_them(edges):
    tail, head = np.array(edges).T
    matrix = coo_array((np.ones(len(tail)), (tail, head)), shape=(20, 20))
    expected = connected_components(matrix, directed=False)[1]
    assert np.array_equal(components(20, tail, head), expected)
