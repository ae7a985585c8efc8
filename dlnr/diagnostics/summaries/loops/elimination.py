"""Solving a network's linear system as an electric circuit, by removing one vertex at a time.

Each edge has a conductance between its ends, and each vertex a leak to the ground. Keeping the two
apart avoids the subtraction by which a very short edge would spoil ordinary elimination. Unlike
scipy's solvers, this also gives the inverse's entries along the edges (Takahashi's recurrence).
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
    """Vertices in the order of removal. When `v` goes, its links are ``first[v]:first[v + 1]``."""

    first: Ints
    other: Ints  # By link: the later vertex.
    tail: Ints  # By edge, as are the rest.
    head: Ints
    link: Ints


@remembered
def sparsity_of(network: Network) -> Sparsity:
    """An order of removal that adds few links; on a tree, none."""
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
    """A vertex has its own links, and those of the vertices whose first link leads to it."""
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
    """Turn conductances into shares of their vertex's total, and leaks into 1 / total."""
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
    """Turn the currents that enter the vertices into their potentials."""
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
    """Turn the resistances into the inverse's `diagonal`, and find its entries `across` links."""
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
