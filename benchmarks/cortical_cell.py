"""A made-up neuron of the size of one from a cortical connectome."""

from pathlib import Path

import numpy as np
import pandas as pd


def write_cortical_cell(folder: Path) -> list[str]:
    """A pyramidal cell's tracing and its 4,800 synapses, as two files.

    Seven trees have 161 branches, with a node to each µm. The branches differ in density, and
    there are few synapses near the soma.
    """
    rng = np.random.default_rng(1)
    position, parent, rate = [np.zeros(3)], [-1], [0.0]
    tips = [(0, rng.normal(size=3)) for _ in range(7)]
    for number in range(161):
        node, heading = tips.pop(rng.integers(len(tips)) if number >= 7 else 0)
        density = rng.lognormal(sigma=0.3)
        for _ in range(2 + int(rng.gamma(1.2, 25))):
            heading = heading / np.linalg.norm(heading) + rng.normal(scale=0.15, size=3)
            position.append(position[node] + heading / np.linalg.norm(heading))
            parent.append(node)
            node = len(parent) - 1
            rate.append(density * min(np.linalg.norm(position[node]) / 40, 1))
        if number < 77:
            tips += [(node, heading + rng.normal(scale=0.5, size=3)) for _ in range(2)]
    nodes, above = np.array(position), np.array(parent)
    at = rng.choice(len(nodes), 4800, p=np.array(rate) / sum(rate))
    synapses = nodes[at] + rng.random((len(at), 1)) * (nodes[above[at]] - nodes[at])
    tracing = pd.DataFrame(nodes).assign(radius=0.4, parent=np.where(above < 0, -1, above + 1))
    tracing.insert(0, "type", np.where(above < 0, 1, 3))
    tracing.set_axis(tracing.index + 1).to_csv(folder / "cell.swc", sep=" ", header=False)
    pd.DataFrame(synapses, columns=list("xyz")).to_csv(folder / "synapses.csv", index=False)
    return [str(folder / "cell.swc"), str(folder / "synapses.csv")]
