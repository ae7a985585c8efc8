"""Values along a network as the width of a ribbon."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType

from dlnr.arrays import Floats
from dlnr.geometry.network import Network
from dlnr.plotting.style import MANY

_STEP = 0.04  # Points, or a tenth of a pixel.


class _Ribbon(LineCollection):
    """Short lines. Those that look alike are drawn as one, since PDF is slow with thousands."""

    def draw(self, renderer: RendererBase) -> None:
        widths, colours = np.asarray(self.get_linewidth()), np.asarray(self.get_edgecolor())
        colours = np.broadcast_to(colours, (len(widths), 4))
        looks = np.column_stack([np.round(widths / _STEP) * _STEP, colours])
        looks, look = np.unique(looks, axis=0, return_inverse=True)
        lines = np.array([path.vertices for path in self.get_paths()])
        lines = np.pad(
            lines, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan
        )  # NaN lifts the pen.
        merged = LineCollection(
            [lines[look.ravel() == k].reshape(-1, 2) for k in range(len(looks))]
        )
        merged.update_from(self)
        merged.set(figure=self.figure, linewidth=looks[:, 0], color=looks[:, 1:], capstyle="butt")
        merged.set_rasterized(self.get_rasterized())
        merged.draw(renderer)


class Widths(NamedTuple):
    """The scale of a ribbon: values of `top` or more are drawn `widest` points wide."""

    top: float
    widest: float
    is_capped: bool

    def draw(self, ax: Axes, lines: Any, values: Floats, colours: Any) -> None:
        """Add a ribbon of short lines, each with its value."""
        widths = self.widest * np.clip(values / self.top, 0, 1)
        look = {"colors": colours, "capstyle": "butt", "zorder": 1, "rasterized": len(lines) > MANY}
        ax.add_collection(_Ribbon(lines, linewidths=widths, **look))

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
