"""Values along a network as the width of a ribbon."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType

from dlnr.arrays import Floats
from dlnr.geometry.network import Network
from dlnr.plotting.style import MANY


class Widths(NamedTuple):
    """The scale of a ribbon: values of `top` or more are drawn `widest` points wide."""

    top: float
    widest: float
    is_capped: bool

    def draw(self, ax: Axes, lines: Any, values: Floats, colours: Any) -> None:
        """Add a ribbon of short lines, each with its value."""
        widths = self.widest * np.clip(values / self.top, 0, 1)
        look = {"colors": colours, "capstyle": "butt", "zorder": 1, "rasterized": len(lines) > MANY}
        ax.add_collection(LineCollection(lines, linewidths=widths, **look))

    def keys(self, colour: ColorType) -> list[Line2D]:
        """The legend's entries for a few round values."""
        shown = [v for v in MaxNLocator(3).tick_values(0, self.top) if 0 < v <= self.top]
        scale = self.widest / self.top
        return [Line2D([], [], lw=scale * v, color=colour, label=f"{v:g}") for v in shown]

    def title(self, text: str) -> str:
        """The legend's title, which says so if the widths are capped."""
        return f"{text}\n(capped at {self.top:.2g})" if self.is_capped else text


def widths_for(network: Network, values: Floats, widest: float) -> Widths:
    """A scale for the widths, capped so that a few high peaks do not make the rest invisible."""
    highest = float(values.max())
    top = min(highest, 1.5 * float(np.quantile(values, 0.99))) or highest or 1.0
    return Widths(top, widest if network.branch.max() < 200 else widest / 2, top < highest)
