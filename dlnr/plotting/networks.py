"""Networks, with their points or an intensity along them."""

from collections.abc import Callable
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import is_color_like, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from dlnr.arrays import Floats
from dlnr.checks import check_choice
from dlnr.diagnostics.summaries.network_function import NetworkFunction
from dlnr.diagnostics.summaries.summary import BUILT_IN
from dlnr.geometry.covariates import Covariate, covariate_names
from dlnr.geometry.join import joining, on_original
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.geometry.polylines import locate, segments
from dlnr.phrases import amount
from dlnr.plotting.edge_colours import colour_edges, short_lines
from dlnr.plotting.projection import project
from dlnr.plotting.ribbons import widths_for
from dlnr.plotting.style import (
    ALERT,
    COLOURS,
    GREY,
    INK,
    MANY,
    MARKERS,
    checked_colour,
    finish,
    plain,
    with_unit,
)

_ARROWS, _RIBBON_WIDTH = 25, 9


def draw_network(
    network: Network, ax: Axes, color: ColorType | Covariate | None = None, label: str | None = None
) -> Axes:
    """Edges, with arrows on the longest, and the roots. `color` is a colour or a covariate."""
    if color is None or _is_one_colour(network, color):
        draw_edges(
            network, ax, color=cast(ColorType, GREY if color is None else color), label=label
        )
        return with_legend(ax)
    draw_edges(network, ax)
    return with_legend(ax, colour_edges(network, color, ax, plain(label) if label else None))


def _is_one_colour(network: Network, color: ColorType | Covariate) -> bool:
    """Whether this is a colour. A name that is also a covariate's, such as "y", is not."""
    if isinstance(color, str):
        return color not in covariate_names(network) and is_color_like(color)
    return isinstance(color, tuple) and is_color_like(color)


def draw_pattern(
    x: PointPattern,
    ax: Axes,
    mark: str | None = "auto",
    color: ColorType | Covariate | None = None,
    label: str | None = None,
) -> Axes:
    """Points, by default coloured by the first mark that has only a few values.

    A `color` is that of all points, or else a covariate by which to colour the edges.
    """
    earlier = sum(isinstance(drawn, PathCollection) for drawn in ax.collections)
    keys, colour = [], cast(ColorType, COLOURS[earlier % len(COLOURS)])
    draw_edges(x.network, ax)
    if color is not None and _is_one_colour(x.network, color):
        colour = cast(ColorType, color)
    elif color is not None:
        keys, colour = colour_edges(x.network, color, ax, None), "white"
    if mark == "auto" and (color is not None or label is not None):
        mark = None
    marks, at = x.marks, locate(project(x.network).network, x.edge, x.offset)
    if mark == "auto" and mark not in marks:
        few = (
            k for k, v in marks.items() if v.dtype.kind != "f" and 1 < v.nunique() <= len(COLOURS)
        )
        mark = next(few, None)
    size = float(np.clip(6000 / max(len(x), 1), 2, 24))
    style: dict[str, object] = {
        "s": size,
        "linewidths": 0,
        "zorder": 3,
        "rasterized": len(x) > MANY,
    }
    if colour == "white":  # On coloured edges, dots need an outline.
        style |= {"edgecolors": INK, "linewidths": 0.5}
    if mark is None:
        ax.scatter(*at.T, color=colour, label=label and plain(label), **style)  # type: ignore[misc,arg-type]
        return with_legend(ax, keys)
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
    return with_legend(ax, keys)


def rate_unit(network: Network) -> str:
    """The unit of a rate, for a legend."""
    return f"per {plain(network.unit or 'unit length')}"


def draw_network_function(
    function: NetworkFunction,
    ax: Axes,
    style: str | None = None,
    color: ColorType | None = None,
    label: str | None = None,
) -> Axes:
    """An intensity as the width of a ribbon, and any other function in colours."""
    network = function.network
    style = style or ("ribbon" if function.kind == "intensity" or color else "colour")
    check_choice("style", style, ["ribbon", "colour", "color"])
    is_rate = function.kind in ("intensity", "residual")
    label = plain(label) if label else rate_unit(network) if is_rate else ""
    if style == "ribbon":
        draw_ribbon(network, function, ax, label, color)
    else:
        draw_edges(network, ax)
        with_legend(ax, colour_edges(network, function, ax, label))
    sigma = "" if function.sigma is None else f", sigma {amount(function.sigma, network.unit)}"
    engine = "" if function.engine == BUILT_IN else f" ({function.engine})"
    ax.set_title(plain(f"{function.name}{sigma}{engine}"), fontsize="medium")
    return ax


def draw_edges(
    network: Network,
    ax: Axes,
    width: float = 0.8,
    color: ColorType = GREY,
    label: str | None = None,
) -> None:
    """Draw the lines, arrows, roots and axes that every map of a network has."""
    flat, names = project(network)
    parts = segments(flat)
    many = len(parts.edge) > MANY
    lines = np.stack([parts.start, parts.end], axis=1)
    width = min(width, 0.5) if joining(network).network.n_edges > 500 else width
    ax.add_collection(
        LineCollection(
            list(lines),
            colors=color,
            linewidths=width,
            rasterized=many,
            label=label and plain(label),
        )
    )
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
    network: Network,
    function: Callable[[Places], Floats],
    ax: Axes,
    title: str,
    color: ColorType | None = None,
) -> None:
    """Draw short pieces whose widths are proportional to the function at their middles.

    Negative values have a colour of their own.
    """
    draw_edges(network, ax, width=0.5)
    lines, middles = short_lines(network, overlap=0.5)  # Overlaps close the seams.
    signed = np.nan_to_num(function(middles))
    values, colour = np.abs(signed), COLOURS[4] if color is None else checked_colour(color)
    widths = widths_for(network, values, _RIBBON_WIDTH)
    widths.draw(ax, lines, values, to_rgba_array([colour, ALERT])[(signed < 0).astype(int)])
    keys = widths.keys(colour)
    if (signed < 0).any():
        keys.append(Line2D([], [], lw=widths.widest / 2, color=ALERT, label="negative"))
    with_legend(ax, keys, widths.title(title))


def with_legend(ax: Axes, more: list[Line2D] | None = None, title: str | None = None) -> Axes:
    """Put the legend beside the map. Patterns that share it have one entry for their root."""
    drawn = {handle.get_label(): handle for handle in ax.get_legend_handles_labels()[0]}
    handles = [*(more or []), *drawn.values()]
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
