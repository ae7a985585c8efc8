"""Random patterns on networks with splits, merges and parallel edges, with ties and on vertices."""

import numpy as np
from hypothesis import strategies as st

import dlnr

SHAPES = ["out-tree", "in-tree", "polytree", "merging", "components"]


def random_network(rng, shape="merging", size=7, whole_lengths=False):
    """All shapes but in-tree, polytree and components have a single source."""
    pairs = [(rng.integers(v), v) for v in range(1, size)]
    if shape in ("merging", "components"):
        pairs += [sorted(rng.choice(size, 2, replace=False)) for _ in range(size // 2)]
        pairs.append(pairs[rng.integers(len(pairs))])
    if shape == "components":
        pairs += [(size, size + 1), (size + 2, size + 1), (size + 3, size + 4)]
    edges = np.array(pairs)
    if shape in ("in-tree", "polytree"):
        flip = rng.random(len(edges)) < (1 if shape == "in-tree" else 0.5)
        edges[flip] = edges[flip, ::-1]
    edges = rng.permutation(edges.max() + 1)[edges][rng.permutation(len(edges))]
    n = len(edges)
    return dlnr.Network(
        None, edges, rng.integers(1, 4, n) if whole_lengths else rng.uniform(0.3, 3, n)
    )


def random_pattern(rng, network, n=12, ties=True):
    edge, fraction = rng.integers(network.n_edges, size=n), rng.random(n)
    if ties:
        fraction = np.where(rng.random(n) < 0.3, rng.integers(2, size=n), fraction)
        edge[1], fraction[1] = edge[0], fraction[0]
    marks = {"type": rng.permutation(np.resize(["a", "b"], n)), "size": rng.gamma(3, size=n)}
    return dlnr.PointPattern(network, edge, fraction * network.lengths[edge], marks)


@st.composite
def patterns(draw, shapes=SHAPES, ties=True, whole_lengths=(False, True)):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape, size = draw(st.sampled_from(shapes)), draw(st.integers(2, 8))
    network = random_network(rng, shape, size, draw(st.sampled_from(whole_lengths)))
    return random_pattern(rng, network, draw(st.integers(4, 14)), ties)


def shuffle_edges(x, seed=0):
    order = np.random.default_rng(seed).permutation(x.network.n_edges)
    network = dlnr.Network(None, x.network.edges[order], x.network.lengths[order])
    return dlnr.PointPattern(network, np.argsort(order)[x.edge], x.offset, x.marks)


def split_edge(x, edge=0):
    """The same pattern with a new vertex in the middle of an edge."""
    old = x.network
    half, middle = old.lengths[edge] / 2, old.n_vertices
    edges = np.vstack([old.edges, [middle, old.edges[edge, 1]]])
    lengths = np.append(old.lengths, half)
    edges[edge, 1], lengths[edge] = middle, half
    moved = (x.edge == edge) & (x.offset > half)
    return dlnr.PointPattern(
        dlnr.Network(None, edges, lengths),
        np.where(moved, old.n_edges, x.edge),
        x.offset - half * moved,
        x.marks,
    )


def rescale(x, factor):
    network = dlnr.Network(None, x.network.edges, x.network.lengths * factor)
    return dlnr.PointPattern(network, x.edge, x.offset * factor, x.marks)


def line(length):
    return dlnr.Network(None, [[0, 1]], [length])


def diamonds(count, upper=1.0, lower=1.5):
    """A chain of pairs of parallel edges."""
    edges = np.repeat([[k, k + 1] for k in range(count)], 2, axis=0)
    return dlnr.Network(None, edges, np.tile([upper, lower], count))
