"""Data that ship with dlnr."""

from importlib.resources import files

import numpy as np
import pandas as pd

from dlnr.geometry.orient import rooted_network
from dlnr.geometry.pattern import PointPattern

__all__ = ["dendrite"]

DENDRITE_CREDIT = (
    "The example is a rat neuron, from the R package spatstat.data (Kosik Lab, UC Santa "
    "Barbara; Jammalamadaka et al. 2013; Baddeley et al. 2014; GPL-2.0-or-later). It is another "
    "neuron than the mouse dendrite of Rasmussen and Christensen, so the numbers differ."
)


def dendrite() -> PointPattern:
    """566 spines on a rat neuron's dendrite, directed away from the cell body at vertex 0.

    This is `dendrite` of the R package spatstat.data (GPL-2.0-or-later), not the mouse neuron of
    Rasmussen and Christensen. When you use it, acknowledge the Kosik Lab, UC Santa Barbara, and
    cite the two references.

    Returns
    -------
    PointPattern
        Lengths are in µm. The mark ``type`` is mushroom, stubby or thin.

    See Also
    --------
    read_pattern : Read data of your own.
    dlnr.r.dataset : The other network data sets of spatstat.data.

    References
    ----------
    Jammalamadaka, Banerjee, Manjunath and Kosik (2013), and Baddeley, Jammalamadaka and Nair
    (2014): the data and their first analyses.

    Examples
    --------
    >>> x = dendrite()
    >>> len(x), x.network
    (566, <Network: out-tree, 640 vertices in 2-D, 639 edges, length 1,933.653 µm>)
    """
    vertices, edges, spines = map(_table, ["vertices.csv", "edges.csv", "spines.csv"])
    network = rooted_network(vertices.astype(float), edges.astype(int), unit="µm", root=0)
    edge, fraction = spines[:, 0].astype(int), spines[:, 1].astype(float)
    flipped = network.edges[edge, 0] != edges[edge, 0].astype(int)
    offset = np.where(flipped, 1 - fraction, fraction) * network.lengths[edge]
    return PointPattern(network, edge, offset, {"type": pd.Categorical(spines[:, 2].tolist())})


def _table(name: str) -> np.ndarray:
    lines = (files(__name__) / "dendrite_tables" / name).read_text("ascii").splitlines()
    return np.array([line.split(",") for line in lines[1:]])
