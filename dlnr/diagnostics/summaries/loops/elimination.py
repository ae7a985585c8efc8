"""Sparse Gaussian elimination for a graph Laplacian plus a diagonal, with selected inversion.

An off-diagonal entry is a "link", and is stored as a conductance. The diagonal's excess over a
vertex's conductances is stored apart, as its "leak". That avoids the cancellation that a very short
edge causes in ordinary elimination. Unlike scipy's solvers, this also gives the inverse's entries
along the edges, by Takahashi's recurrence.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from dlnr.arrays import Ints, remembered
from dlnr.compiled import compiled, compiled_in_place, inlined
from dlnr.geometry.graph import group
from dlnr.geometry.network import Network

Complexes = NDArray[np.complex128]


class Sparsity(NamedTuple):
    """The factor's sparsity pattern, with the vertices numbered in the order of elimination.

    The links from vertex `v` to later vertices are ``first[v]:first[v + 1]``.
    """

    first: Ints
    other: Ints  # By link: the later vertex.
    tail: Ints  # This and the next two have an entry for each edge.
    head: Ints
    link: Ints


@remembered
def sparsity_of(network: Network) -> Sparsity:
    """A minimum-degree ordering and its sparsity pattern. A tree has no fill-in."""
    size, (tail, head) = network.n_vertices, network.edges.T
    ends = np.r_[tail, head].astype(np.int32), np.r_[head, tail].astype(np.int32)
    adjacent = coo_array((np.ones(2 * len(tail)), ends), shape=(size, size))
    matrix = (diags_array(adjacent.sum(axis=0) + 1) - adjacent).tocsc()
    step = splu(matrix, "MMD_AT_PLUS_A", options={"SymmetricMode": True}).perm_c.astype(np.int64)
    tail, head = step[tail], step[head]
    early, late = np.minimum(tail, head), np.maximum(tail, head)
    own_first, order = group(early, size)
    first, other = _links(own_first, late[order])
    keys = np.repeat(np.arange(size), np.diff(first)) * size + other
    return Sparsity(first, other, tail, head, np.searchsorted(keys, early * size + late))


@compiled
def _links(own_first: Ints, own: Ints) -> tuple[Ints, Ints]:
    """Symbolic factorisation: each vertex inherits its children's links in the elimination tree."""
    size = len(own_first) - 1
    first, other = np.zeros(size + 1, np.int64), [0][:0]
    child, sibling, seen = np.full(size, -1), np.full(size, -1), np.full(size, -1)
    for v in range(size):
        seen[v], donor = v, v
        while donor >= 0:
            bounds = own_first if donor == v else first
            for k in range(bounds[donor], bounds[donor + 1]):
                vertex = own[k] if donor == v else other[k]
                if seen[vertex] != v:
                    seen[vertex], hole = v, len(other)
                    other.append(vertex)
                    while hole > first[v] and other[hole - 1] > vertex:
                        other[hole], other[hole - 1] = other[hole - 1], vertex
                        hole -= 1
            donor = child[v] if donor == v else sibling[donor]
        first[v + 1] = len(other)
        if first[v + 1] > first[v]:
            parent = other[first[v]]
            sibling[v], child[parent] = child[parent], v
    return first, np.array(other)


@inlined
def reciprocal(z: complex) -> complex:
    """1 / z, without numba's check for zero, which a vertex without edges would fail."""
    return z.conjugate() * (1 / (z.real * z.real + z.imag * z.imag))


@compiled_in_place
def eliminate(sparsity: Sparsity, conductance: Complexes, leak: Complexes) -> None:
    """Factorise in place: conductances become multipliers, and leaks reciprocal pivots."""
    first, other = sparsity.first, sparsity.other
    for v in range(len(leak)):
        total = leak[v]
        for k in range(first[v], first[v + 1]):
            total += conductance[k]
        resistance = reciprocal(total)
        for k in range(first[v], first[v + 1]):
            share, bypass = conductance[k] * resistance, first[other[k]]
            leak[other[k]] += share * leak[v]
            for later in range(k + 1, first[v + 1]):
                while other[bypass] != other[later]:
                    bypass += 1
                conductance[bypass] += share * conductance[later]
            conductance[k] = share
        leak[v] = resistance


@compiled_in_place
def solve(sparsity: Sparsity, share: Complexes, resistance: Complexes, current: Complexes) -> None:
    """Forward and back substitution in place: the right-hand side becomes the solution."""
    first, other = sparsity.first, sparsity.other
    for v in range(len(current)):
        for k in range(first[v], first[v + 1]):
            current[other[k]] += share[k] * current[v]
    for v in range(len(current) - 1, -1, -1):
        current[v] *= resistance[v]
        for k in range(first[v], first[v + 1]):
            current[v] += share[k] * current[other[k]]


@compiled_in_place
def invert(sparsity: Sparsity, share: Complexes, diagonal: Complexes, across: Complexes) -> None:
    """Selected inversion: reciprocal pivots become the `diagonal`, and `across` gets the links."""
    first, other = sparsity.first, sparsity.other
    for v in range(len(diagonal) - 1, -1, -1):
        for k in range(first[v], first[v + 1]):
            across[k] = share[k] * diagonal[other[k]]
        for k in range(first[v], first[v + 1]):
            bypass = first[other[k]]
            for later in range(k + 1, first[v + 1]):
                while other[bypass] != other[later]:
                    bypass += 1
                across[k] += share[later] * across[bypass]
                across[later] += share[k] * across[bypass]
            diagonal[v] += share[k] * across[k]
