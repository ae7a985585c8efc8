"""Branches, centrifugal branch orders and Strahler orders."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Bools, Floats, Ints
from dlnr.compiled import compiled
from dlnr.geometry.topology import Topology


class OutwardEdges(NamedTuple):
    """The edges as they lead away from the root, whichever way they are directed."""

    order: Ints  # Each edge comes after all that lie between it and the root.
    near: Ints
    far: Ints
    n_vertices: int


def outward(topology: Topology, drains: Bools) -> OutwardEdges:
    """Orient all edges away from the root, by reversing those that lead toward it."""
    turned = drains[topology.tail]
    late = turned[topology.order]
    return OutwardEdges(
        order=np.append(topology.order[~late], topology.order[late][::-1]),
        near=np.where(turned, topology.head, topology.tail),
        far=np.where(turned, topology.tail, topology.head),
        n_vertices=topology.n_vertices,
    )


@compiled
def branch_starts(order: Ints, opens: Bools, lengths: Floats) -> tuple[Ints, Floats]:
    """For each edge, the first edge of its branch, and its distance from the branch's start."""
    opener, offset = np.empty(len(order), np.int64), np.empty(len(order))
    current, travelled = 0, 0.0
    for edge in order:  # The topological order keeps chains together.
        if opens[edge]:
            current, travelled = edge, 0.0
        opener[edge], offset[edge] = current, travelled
        travelled += lengths[edge]
    return opener, offset


@compiled
def branch_orders(edges: OutwardEdges) -> Ints:
    """One more than the fewest forks between the root and each edge."""
    ways = np.zeros(edges.n_vertices, np.int64)
    for vertex in edges.near:
        ways[vertex] += 1
    arriving, orders = np.zeros(edges.n_vertices, np.int64), np.empty(len(edges.near), np.int64)
    for edge in edges.order:
        near, far = edges.near[edge], edges.far[edge]
        orders[edge] = arriving[near] + (ways[near] > 1) if arriving[near] else 1
        if arriving[far] == 0 or orders[edge] < arriving[far]:
            arriving[far] = orders[edge]
    return orders


@compiled
def strahler_orders(edges: OutwardEdges) -> Ints:
    """Strahler orders that allow for braids.

    Each order records the vertex where it arose, and only two of different origin raise it.
    """
    highest, origin = np.zeros(edges.n_vertices, np.int64), np.arange(edges.n_vertices)
    raised, orders = np.zeros(edges.n_vertices, np.bool_), np.empty(len(edges.near), np.int64)
    for k in range(len(edges.order) - 1, -1, -1):
        edge = edges.order[k]
        near, far = edges.near[edge], edges.far[edge]
        orders[edge] = max(highest[far] + raised[far], 1)
        source = far if raised[far] else origin[far]
        if orders[edge] > highest[near]:
            highest[near], origin[near], raised[near] = orders[edge], source, False
        elif orders[edge] == highest[near] and source != origin[near]:
            raised[near] = True
    return orders
