"""Time and peak memory at two sizes a factor of ten apart, each in a process of its own."""

import io

import numpy as np
from matplotlib.figure import Figure
from timing import duration, header, in_own_process, row, seconds

import dlnr


def tree(n_edges: int) -> dlnr.Network:
    """A random binary tree, with edges of mean length 1."""
    rng, children = np.random.default_rng(1), np.arange(1, n_edges + 1)
    edges = np.column_stack([children // 2, children])
    return dlnr.Network(None, edges, rng.uniform(0.5, 1.5, n_edges))


def diamonds(count: int) -> dlnr.Network:
    """A chain of branches that part and meet again."""
    edges = np.repeat(np.column_stack([np.arange(count), np.arange(count) + 1]), 2, axis=0)
    return dlnr.Network(None, edges, np.tile([1.0, 1.5], count))


def k_function(size: int) -> float:
    """K out to about 100 neighbours, with as many points as edges."""
    x = dlnr.simulate(dlnr.Poisson(1), tree(size))
    r = np.linspace(0, 8.5, 513)
    assert 80 < dlnr.k_function(x, r, correction="none").values[-1] < 130
    return seconds(lambda: dlnr.k_function(x, r))


def fit(model: dlnr.Hawkes, network: dlnr.Network) -> float:
    """Simulate, and time a fit of all parameters."""
    free = model.with_values(dict.fromkeys(model.parameters()))
    dlnr.fit(free, dlnr.simulate(model, diamonds(50)))  # Loads the compiled code.
    x = dlnr.simulate(model, network)
    return seconds(lambda: dlnr.fit(free, x))


def fit_on_tree(size: int) -> float:
    """Ten points to an edge."""
    return fit(dlnr.Hawkes(5.4, 0.5, dlnr.Exponential(5)), tree(size))


def fit_split(size: int) -> float:
    """Exponential kernel, split paths."""
    return fit(dlnr.Hawkes(2, 0.5, dlnr.Exponential(2), "split"), diamonds(size))


def fit_shortest(size: int) -> float:
    """Exponential kernel, shortest paths."""
    return fit(dlnr.Hawkes(2, 0.3, dlnr.Exponential(2)), diamonds(size))


def fit_gamma(size: int) -> float:
    """A kernel with memory."""
    return fit(dlnr.Hawkes(1, 0.4, dlnr.Gamma(2, 6)), tree(size))


def draw(size: int) -> float:
    """Lay out a network without coordinates, and save it with its points as PNG."""
    x, figure = dlnr.simulate(dlnr.Poisson(1), tree(size)), Figure()
    return seconds(lambda: dlnr.plot(x, figure.add_subplot()).figure.savefig(io.BytesIO()))


CASES = [
    ("K to 100 neighbours; edges of a tree, and as many points", k_function, 100_000),
    ("Hawkes fit; edges of a tree, 10 points each", fit_on_tree, 10_000),
    ("Hawkes fit, split; diamonds, 10 points each", fit_split, 1000),
    ("Hawkes fit, shortest; diamonds, 10 points each", fit_shortest, 1000),
    ("Hawkes fit, gamma kernel; edges of a tree, 2 points each", fit_gamma, 1000),
    ("Plot; edges, and as many points", draw, 10_000),
]

if __name__ == "__main__":
    header("Task; size", "Size", "Time", "Memory", "Size", "Time", "Memory")
    for name, task, size in CASES:
        cells = []
        for n in (size, 10 * size):
            took, memory = in_own_process(task, n)
            cells += [f"{n:,}", duration(took), f"{memory:.0f} MB"]
        row(name, *cells)
