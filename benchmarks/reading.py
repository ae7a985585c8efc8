"""Time and peak memory of reading a very large neuron and snapping points to it.

Run as: python benchmarks/reading.py [--nodes 1000000] [--points 100000]

Each task runs in a new process, so that its peak memory is its own.
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from timing import duration, header, in_own_process, row, seconds

from dlnr.io.read import read_data

BRANCH = 100  # Nodes in each branch.


def write_neuron(folder: Path, n_nodes: int, n_points: int) -> None:
    """A made-up tree of winding branches, and points beside its nodes."""
    rng = np.random.default_rng(1)
    parent, place = np.arange(n_nodes) - 1, np.zeros((n_nodes, 3))
    for first in range(1, n_nodes, BRANCH):
        size, parent[first] = min(BRANCH, n_nodes - first), rng.integers(first)
        steps = rng.normal(0, 0.5, 3) + rng.normal(0, 0.3, (size, 3))
        place[first : first + size] = place[parent[first]] + steps.cumsum(axis=0)
    nodes = pd.DataFrame(place.round(3), range(1, n_nodes + 1), ["x", "y", "z"])
    points = nodes.sample(n_points, replace=True, random_state=rng)
    points = (points + rng.normal(0, 0.5, points.shape)).round(3)
    points["type"] = rng.choice(["pre", "post"], n_points)
    points.to_csv(folder / "points.csv", index=False)
    nodes.insert(0, "type", 3)
    nodes = nodes.assign(radius=0.5, parent=np.where(parent < 0, -1, parent + 1))
    nodes.to_csv(folder / "cell.swc", sep=" ", header=False)


def parse_only(folder: Path) -> None:
    pd.read_csv(folder / "cell.swc", sep=" ", header=None)
    pd.read_csv(folder / "points.csv")


def read_network(folder: Path) -> None:
    read_data(folder / "cell.swc")


def read_and_snap(folder: Path) -> None:
    read_data(folder / "cell.swc", folder / "points.csv")


def timed(task: Callable[[Path], None], folder: Path) -> float:
    return seconds(lambda: task(folder))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=1_000_000)
    parser.add_argument("--points", type=int, default=100_000)
    sizes = parser.parse_args()
    tasks = {
        "pandas.read_csv of both files": parse_only,
        "dlnr: network": read_network,
        "dlnr: network and points": read_and_snap,
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_neuron(folder, 1000, 100)
        in_own_process(read_and_snap, folder)  # Compiles once, as a user's first run does.
        in_own_process(write_neuron, folder, sizes.nodes, sizes.points)
        header(f"{sizes.nodes:,} SWC nodes and {sizes.points:,} points", "Time", "Memory")
        for label, task in tasks.items():
            took, megabytes = in_own_process(timed, task, folder)
            row(label, duration(took), f"{megabytes:.0f} MB")


if __name__ == "__main__":
    main()
