"""Colouring the edges of a network by a covariate."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm, Normalize, to_rgba_array
from matplotlib.lines import Line2D

from dlnr.arrays import Floats
from dlnr.diagnostics.summaries.network_function import NetworkFunction
from dlnr.geometry import covariates
from dlnr.geometry.covariates import Covariate, label_of, unit_of
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places
from dlnr.geometry.pieces import subdivide
from dlnr.geometry.polylines import segments
from dlnr.plotting.projection import project
from dlnr.plotting.style import COLOURS, MANY, PALE, plain, with_unit

_PIECES, _WIDTH, _LEGEND_ROWS = 4000, 3.0, 24


def short_lines(network: Network, overlap: float = 0.0) -> tuple[Floats, Places]:
    """The drawing in short straight lines, shape (m, 2, 2), and the place in the middle of each."""
    parts = segments(project(network).network)
    span = parts.end_offset - parts.start_offset
    part, k, counts, _ = subdivide(span, span / network.total_length * _PIECES)
    shares = np.stack([k - overlap, k + 1 + overlap], axis=1) / counts[:, None]
    lines = parts.start[part, None] + shares[..., None] * (parts.end - parts.start)[part, None]
    middle = parts.start_offset[part] + shares.mean(axis=1) * span[part]
    return lines, Places(network, parts.edge[part], middle)


def colour_edges(network: Network, by: Covariate, ax: Axes, label: str | None) -> list[Line2D]:
    """Colour the edges by a covariate. Return the legend's entries; numbers get a colour bar."""
    if label is None:
        label = with_unit(plain(label_of(by)), unit_of(network, by))
    lines, middles = short_lines(network)
    strokes = LineCollection(list(lines), linewidths=_WIDTH, capstyle="round", zorder=2.5)
    strokes.set_rasterized(len(lines) > MANY)
    column = covariates.by_edge(network, by)
    if column is not None and _has_levels(column):
        levels = pd.Categorical(column).remove_unused_categories()
        colours = _colours(len(levels.categories), ordered=column.dtype.kind in "iu")
        strokes.set_color(np.vstack([colours, to_rgba_array(PALE)])[levels.codes[middles.edge]])  # type: ignore[arg-type]
        shown = zip(levels.categories, colours, strict=True) if len(colours) <= _LEGEND_ROWS else ()
        keys = [
            _key(f"{label} {plain(level)}" if column.dtype.kind in "iub" else plain(level), c)
            for level, c in shown
        ]
        missing = bool(column.isna().any())
    else:
        if column is not None:
            values = column.to_numpy(np.float64, na_value=np.nan)[middles.edge]
        elif isinstance(by, NetworkFunction):  # It may be undefined in places.
            values = by(middles)
        else:
            values = covariates.values_at(by, middles)
        _by_value(strokes, values)
        ax.figure.colorbar(strokes, ax=ax, label=label, location="bottom", shrink=0.5, aspect=30)
        keys, missing = [], not np.isfinite(values).all()
    ax.add_collection(strokes)
    return [*keys, _key("no value", PALE)] if missing else keys


def _has_levels(column: pd.Series) -> bool:
    is_few = column.dtype.kind in "iub" and column.nunique() <= len(COLOURS)
    return is_few or covariates.holds_categories(column)


def _colours(count: int, ordered: bool) -> Floats:
    if ordered:
        return colormaps["viridis"](np.linspace(0, 0.9, count))
    if count <= len(COLOURS):
        return to_rgba_array(COLOURS[:count])
    return colormaps["turbo"](np.arange(count) * 0.618 % 1)  # Neighbours get distant hues.


def _by_value(strokes: LineCollection, values: Floats) -> None:
    """Map values to colours, on a diverging scale around 0 if they have both signs."""
    known = values[np.isfinite(values)]
    diverges = known.min(initial=0) < 0 < known.max(initial=0)
    strokes.set_array(np.ma.masked_invalid(values))
    strokes.set_cmap(colormaps["coolwarm" if diverges else "viridis"].with_extremes(bad=PALE))
    strokes.set_norm(CenteredNorm() if diverges else Normalize())


def _key(label: str, colour: str | Floats) -> Line2D:
    return Line2D([], [], lw=_WIDTH, color=colour, label=label)  # type: ignore[arg-type]
