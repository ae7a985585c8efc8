"""Write the two made-up studies. Run as: python data/study/make.py"""

from pathlib import Path

import numpy as np
import pandas as pd

import dlnr

HERE = Path(__file__).parent
TYPES = ["thin", "mushroom", "stubby"]


def spines(
    network: dlnr.Network, rate: float, alpha: float, rng: np.random.Generator
) -> dlnr.PointPattern:
    """A Hawkes process with a range of 1 µm and about this rate, and with independent types."""
    model = dlnr.Hawkes(rate * (1 - alpha) * rng.lognormal(0, 0.1), alpha, dlnr.Exponential(1))
    x = dlnr.simulate(model, network, seed=rng)
    return x.with_marks({"type": rng.choice(TYPES, len(x), p=[0.5, 0.3, 0.2])})


def tracing(rng: np.random.Generator) -> pd.DataFrame:
    """The nodes of an SWC file: a flat dendrite that forks twice."""
    nodes = [(3, 0.0, 0.0, 0.0, 0.5, -1)]

    def grow(parent: int, heading: float, forks: int) -> None:
        for _ in range(rng.integers(3, 6)):
            heading += rng.normal(0, 0.1)
            x, y = nodes[parent - 1][1:3]
            nodes.append((3, x + 10 * np.sin(heading), y + 10 * np.cos(heading), 0.0, 0.5, parent))
            parent = len(nodes)
        for side in (-1, 1) if forks else ():
            grow(parent, heading + side * 0.3 * forks, forks - 1)

    grow(1, 0.0, 2)
    return pd.DataFrame(nodes, range(1, len(nodes) + 1)).round(2)


def cells(rng: np.random.Generator) -> pd.DataFrame:
    """Six mice in each group, with two neurons each. Treatment lowers the rate by 30%."""
    rows = []
    for mouse in range(1, 13):
        group, rate = ("control", 0.6) if mouse <= 6 else ("treated", 0.42)
        rate *= rng.lognormal(0, 0.1)
        for name in (f"m{mouse:02}a", f"m{mouse:02}b"):
            swc = tracing(rng).to_csv(sep=" ", header=False)
            (HERE / f"{name}.swc").write_text(f"# Made up for dlnr. Lengths are in um.\n{swc}")
            x = spines(dlnr.read_pattern(HERE / f"{name}.swc").network, rate, 0.0, rng)
            table = x.to_frame()[["x", "y", "z", "type"]].round(2)
            table.to_csv(HERE / f"{name}.csv", index=False)
            rows.append((f"{name}.swc", f"{name}.csv", group, f"m{mouse:02}"))
    return pd.DataFrame(rows, columns=["network", "points", "group", "subject"])


def segments(rng: np.random.Generator) -> pd.DataFrame:
    """Six and seven mice, with eight segments each. Treatment makes spines cluster."""
    tables = []
    for mouse in range(1, 14):
        group, alpha = ("control", 0.1) if mouse <= 6 else ("treated", 0.4)
        rate = 0.7 * rng.lognormal(0, 0.1)
        for dendrite in range(1, 9):
            length = round(rng.uniform(20, 45), 1)
            is_bare = rng.random() < 0.02
            x = spines(dlnr.Network(None, [[0, 1]], [length]), rate, alpha, rng)
            table = x.marks.assign(distance_um=x.offset.round(2)).sort_values("distance_um")
            table = pd.DataFrame(index=[0], columns=table.columns) if is_bare else table
            labels = {"mouse": f"m{mouse:02}", "treatment": group, "dendrite": dendrite}
            tables.append(table.assign(**labels, length_um=length))
    return pd.concat(tables)[["mouse", "treatment", "dendrite", "length_um", "distance_um", "type"]]


if __name__ == "__main__":
    cells(np.random.default_rng(1)).to_csv(HERE / "cells.csv", index=False)
    segments(np.random.default_rng(2)).to_csv(HERE / "spines.csv", index=False)
