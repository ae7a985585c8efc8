"""A function on a network, known at sample places."""

from dataclasses import dataclass

import pandas as pd

from dlnr.arrays import Floats
from dlnr.geometry.pattern import Places, PointPattern


@dataclass(frozen=True, eq=False, repr=False)
class NetworkFunction:
    """The `values` of a function at `places`, such as a kernel estimate of the intensity.

    `plot` draws it as a ribbon along the network.
    """

    name: str
    places: Places
    values: Floats
    engine: str

    def to_frame(self) -> pd.DataFrame:
        """A table of edge, offset, coordinates if there are any, and value."""
        at = self.places
        return PointPattern(at.network, at.edge, at.offset, {"value": self.values}).to_frame()

    def __repr__(self) -> str:
        return f"<NetworkFunction: {self.name} at {len(self.places):,} places, {self.engine}>"

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(max_rows=10, index=False)
