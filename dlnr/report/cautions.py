"""What the commands warn of, knowing both how the data were read and how they were fitted."""

from dataclasses import replace

from dlnr.inference.cautions import cautions
from dlnr.inference.result import Fit
from dlnr.io.read import Reading


def cautions_of(reading: Reading, fit: Fit) -> tuple[str, ...]:
    """What would fool the analysis of these data, or did fool the fit."""
    x = reading.pattern  # The fit's own may have joined edges, and have lost its compartments.
    found = list(cautions(replace(fit, patterns=(x,)), reading.jitter))
    if reading.directed_from_root and not x.network.topology.is_forest:
        found.append(
            "The network has loops, and its directions come from the chosen root. Another root "
            "gives other results for the trend, and for every model with an upstream and a "
            "downstream; K does not change."
        )
    return tuple(found)
