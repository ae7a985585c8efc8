"""Networks, with their points or an intensity along them."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from dlnr.arrays import Floats, ranges
from dlnr.checks import check_choice
from dlnr.diagnostics.summaries.network_function import NetworkFunction
from dlnr.geometry.join import joining, on_original
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.geometry.shape import locate, segments
from dlnr.plotting.flat import flatten
from dlnr.plotting.style import BLUE, COLOURS, GREY, INK, MARKERS, finish, plain, with_unit

_MANY = 20_000  # Beyond this many lines or points, a vector file holds them as an image.
_ARROWS, _RIBBON_PIECES, _RIBBON_WIDTH = 25, 4000, 9


def draw_network(network: Network, ax: Axes) -> Axes:
    """Edges, with arrows on the longest, and the roots."""
    _draw_edges(network, ax)
    return _with_legend(ax)


def draw_pattern(x: PointPattern, ax: Axes, mark: str | None = "auto") -> Axes:
    """Points, by default coloured by the first mark that has only a few values."""
    _draw_edges(x.network, ax)
    marks, at = x.marks, locate(flatten(x.network).network, x.edge, x.offset)
    if mark == "auto" and mark not in marks:
        few = (
            k for k, v in marks.items() if v.dtype.kind != "f" and 1 < v.nunique() <= len(COLOURS)
        )
        mark = next(few, None)
    size = float(np.clip(6000 / max(len(x), 1), 2, 24))
    style = {"s": size, "linewidths": 0, "zorder": 3, "rasterized": len(x) > _MANY}
    if mark is None:
        ax.scatter(*at.T, color=BLUE, **style)  # type: ignore[misc,arg-type]
        return _with_legend(ax)
    check_choice("mark", mark, list(marks))
    column = marks[mark]
    if column.dtype.kind in "fiu" and column.nunique() > len(COLOURS):
        dots = ax.scatter(*at.T, c=column.astype(float), cmap="viridis", **style)  # type: ignore[misc,arg-type]
        ax.figure.colorbar(dots, ax=ax, label=plain(mark), shrink=0.7)
    else:
        levels = pd.Categorical(column).remove_unused_categories()
        for k, level in enumerate(levels.categories):
            look = {"color": COLOURS[k % 8], "marker": MARKERS[(k + k // 8) % 8], **style}
            look["zorder"] = 4 - np.mean(levels.codes == k)  # Rare values lie on top.
            ax.scatter(*at[levels.codes == k].T, label=plain(level), **look)  # type: ignore[misc,arg-type]
    if column.isna().any():
        ax.scatter(*at[column.isna()].T, color=GREY, label="missing", **style)  # type: ignore[misc,arg-type]
    return _with_legend(ax)


def rate_unit(network: Network) -> str:
    """The unit of a rate, for a legend."""
    return f"per {plain(network.unit or 'unit length')}"


def draw_network_function(function: NetworkFunction, ax: Axes) -> Axes:
    """A function's samples, interpolated along the edges, as the width of a ribbon."""
    network = function.places.network
    joined, chain, start = joining(network)
    gap = 2 * joined.lengths.max()
    origin = np.arange(joined.n_edges) * 2 * gap  # Far apart, so that chains do not mix.

    def position(places: Places) -> Floats:
        return origin[chain[places.edge]] + start[places.edge] + places.offset

    order = np.argsort(position(function.places))
    known, values = position(function.places)[order], function.values[order]

    def nearest(places: Places) -> Floats:
        return values[np.searchsorted((known[1:] + known[:-1]) / 2, position(places))]

    draw_ribbon(network, nearest, ax, rate_unit(network) if function.name == "intensity" else "")
    ax.set_title(plain(f"{function.name} ({function.engine})"), fontsize="medium")
    return ax


def _draw_edges(network: Network, ax: Axes, width: float = 0.8) -> None:
    flat, names = flatten(network)
    parts = segments(flat)
    many = len(parts.edge) > _MANY
    lines = np.stack([parts.start, parts.end], axis=1)
    width = min(width, 0.5) if joining(network).network.n_edges > 500 else width
    ax.add_collection(LineCollection(lines, colors=GREY, linewidths=width, rasterized=many))  # type: ignore[arg-type]
    _draw_arrows(network, flat, ax)
    assert flat.vertices is not None
    roots = flat.vertices[network.roots]
    size = 9 if len(roots) < 10 else 4
    look = {"mfc": "white", "mec": INK, "mew": 1.4, "ms": size, "zorder": 5}
    ax.plot(*roots.T, "o", label="root", **look)  # type: ignore[arg-type]
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim")
    if names is None:
        ax.set_axis_off()
    else:
        finish(ax, *(with_unit(name, network.unit) for name in names))
        ax.ticklabel_format(style="plain", useOffset=False)
        ax.locator_params(nbins=6)


def _draw_arrows(network: Network, flat: Network, ax: Axes) -> None:
    joined = joining(network).network
    chain = np.argsort(-joined.lengths, kind="stable")[:_ARROWS]
    ends = [
        on_original(Places(joined, chain, s * joined.lengths[chain]), network) for s in (0.58, 0.62)
    ]
    tail, head = (locate(flat, places.edge, places.offset) for places in ends)
    for (x, y), (dx, dy) in zip((tail + head) / 2, head - tail, strict=True):
        angle = np.arctan2(dy, dx)
        dart = np.array([1, -1 + 0.65j, -0.5, -1 - 0.65j, 1]) * np.exp(1j * angle)
        marker = np.column_stack([dart.real, dart.imag])
        ax.plot(x, y, marker=marker, ms=7, color=INK, mew=0, ls="", zorder=4)


def draw_ribbon(
    network: Network, function: Callable[[Places], Floats], ax: Axes, title: str
) -> None:
    """Draw short pieces whose widths are proportional to the function at their middles."""
    _draw_edges(network, ax, width=0.5)
    parts = segments(flatten(network).network)
    span = parts.end_offset - parts.start_offset
    counts = np.ceil(span / network.total_length * _RIBBON_PIECES).astype(np.int64)
    part, k = ranges(np.zeros_like(counts), counts)
    shares = np.stack([k - 0.5, k + 1.5], axis=1) / counts[part, None]  # Overlaps close the seams.
    lines = parts.start[part, None] + shares[..., None] * (parts.end - parts.start)[part, None]
    middle = parts.start_offset[part] + shares.mean(axis=1) * span[part]
    values = np.nan_to_num(function(Places(network, parts.edge[part], middle)))
    # A few narrow spikes must not squeeze all the rest into a hairline.
    top = min(values.max(), 1.5 * np.quantile(values, 0.99)) or values.max() or 1.0
    widest = _RIBBON_WIDTH if joining(network).network.n_edges < 200 else _RIBBON_WIDTH / 2
    widths = widest * np.clip(values / top, 0, 1)
    look = {"colors": COLOURS[4], "capstyle": "butt", "zorder": 1, "rasterized": len(lines) > _MANY}
    ax.add_collection(LineCollection(lines, linewidths=widths, **look))  # type: ignore[arg-type]
    keys = [v for v in MaxNLocator(3).tick_values(0, top) if 0 < v <= top]
    handles = [Line2D([], [], lw=widest * v / top, color=COLOURS[4], label=f"{v:g}") for v in keys]
    if top < values.max():
        title += f"\n(capped at {top:.2g})"
    _with_legend(ax, handles, title)


def _with_legend(ax: Axes, more: list[Line2D] | None = None, title: str | None = None) -> Axes:
    handles = [*(more or []), *ax.get_legend_handles_labels()[0]]
    legend = ax.legend(
        handles=handles,
        title=title,
        frameon=False,
        fontsize="small",
        title_fontsize="small",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        ncols=1 + len(handles) // 25,
    )
    for handle in legend.legend_handles:
        if hasattr(handle, "set_sizes"):
            handle.set_sizes([28])  # type: ignore[union-attr]
    return ax
