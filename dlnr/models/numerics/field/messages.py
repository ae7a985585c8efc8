"""Message passing on a forest: from the tips for the likelihood, and back for the posterior."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Bools, Floats, Ints
from dlnr.compiled import compiled_arithmetic, inlined


class Nodes(NamedTuple):
    """Nodes, each after its parent. At a rate r, a node's points have the factor ``r^points``."""

    parent: Ints  # -1 for a root.
    has_sibling: Bools  # Whether a later node has the same parent.
    piece: Ints  # Its row of `Transition.decay`.
    points: Floats


class Transition(NamedTuple):
    """The levels' rates and root weights, and the transition over a step in its eigenbasis."""

    rate: Floats
    root: Floats
    vectors: Floats  # One to a column.
    transposed: Floats
    decay: Floats


class Messages(NamedTuple):
    """One row for each node k, and a column for each level. A row is known up to a factor."""

    beyond: Floats  # The likelihood of k and all beyond it; after `pass_down`, that of all else.
    later: Floats  # That of k's parent and later siblings; after `pass_down`, see there.
    projected: Floats  # `beyond` in the eigenbasis.
    posterior: Floats


@compiled_arithmetic
def _multiply(matrix: Floats, vector: Floats, result: Floats) -> None:
    """``result = vector @ matrix``. Four rows at a time spare most of a short loop's overhead."""
    size = len(vector)
    for j in range(size):
        result[j] = 0.0
    for i in range(0, size - 3, 4):
        a, b, c, d = vector[i], vector[i + 1], vector[i + 2], vector[i + 3]
        first, second, third, fourth = matrix[i], matrix[i + 1], matrix[i + 2], matrix[i + 3]
        for j in range(size):
            result[j] += a * first[j] + b * second[j] + c * third[j] + d * fourth[j]
    for i in range(size - size % 4, size):
        for j in range(size):
            result[j] += vector[i] * matrix[i, j]


@inlined
def _rescale(vector: Floats) -> float:
    """Divide by the sum of the elements' sizes, and return that."""
    size = 0.0
    for j in range(len(vector)):
        size += abs(vector[j])
    for j in range(len(vector)):
        vector[j] /= size
    return size


@compiled_arithmetic
def pass_up(tree: Nodes, transition: Transition, messages: Messages, scratch: Floats) -> float:
    """The log-likelihood, by messages from the tips. `scratch` has two rows.

    `messages.beyond` starts as each node's void probability: that of no point around it.
    """
    parent, _, piece, points = tree
    rate, root, vectors, transposed, decay = transition
    beyond, later, projected, _ = messages
    moved, sent, size, total = scratch[0], scratch[1], len(root), 0.0
    for k in range(len(parent)):
        for j in range(size):
            beyond[k, j] *= root[j]
        for _ in range(int(points[k])):
            for j in range(size):
                beyond[k, j] *= rate[j]
            total += np.log(_rescale(beyond[k]))
    for k in range(len(parent) - 1, -1, -1):
        up = parent[k]
        if up < 0:
            mean = 0.0
            for j in range(size):
                mean += root[j] * beyond[k, j]
            total += np.log(mean)
            continue
        _multiply(vectors, beyond[k], projected[k])
        for j in range(size):
            moved[j] = projected[k, j] * decay[piece[k], j]
        _multiply(transposed, moved, sent)
        for j in range(size):
            later[k, j] = beyond[up, j] / root[j]
            beyond[up, j] = later[k, j] * sent[j]
        total += np.log(_rescale(beyond[up]))
    return total


@compiled_arithmetic
def pass_down(tree: Nodes, transition: Transition, messages: Messages, scratch: Floats) -> None:
    """After `pass_up`: the posterior at each node, by messages from the roots.

    ``later[k]`` ends as the likelihood of all on the parent's side of k's step, in the eigenbasis,
    and is scaled so that ``later[k] * decay * projected[k]`` adds up to 1.
    """
    parent, has_sibling, piece, _ = tree
    _, root, vectors, transposed, decay = transition
    beyond, later, projected, posterior = messages
    moved, arrived, size = scratch[0], scratch[1], len(root)
    for k in range(len(parent)):
        up = parent[k]
        if up < 0:
            for j in range(size):
                arrived[j] = root[j]
        else:
            for j in range(size):
                moved[j] = beyond[up, j] * later[k, j]
            _multiply(vectors, moved, later[k])
            if has_sibling[k]:
                for j in range(size):
                    moved[j] = projected[k, j] * decay[piece[k], j]
                _multiply(transposed, moved, arrived)
                for j in range(size):
                    beyond[up, j] *= arrived[j] / root[j]
                _rescale(beyond[up])
            for j in range(size):
                moved[j] = later[k, j] * decay[piece[k], j]
            _multiply(transposed, moved, arrived)
        whole = 0.0
        for j in range(size):
            whole += arrived[j] * beyond[k, j]
        for j in range(size):
            posterior[k, j] = arrived[j] * beyond[k, j] / whole
            beyond[k, j], later[k, j] = arrived[j] / whole, later[k, j] / whole
