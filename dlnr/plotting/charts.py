"""The picture of a finding."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, Locator, LogLocator, MaxNLocator, NullLocator

from dlnr.arrays import Bools, Floats
from dlnr.diagnostics.questions.question import Chart
from dlnr.plotting.outlines import Ticks, add_axes, add_shapes
from dlnr.plotting.style import ALERT, BLUE, GREY, PALE, finish, plain, with_unit

_FEW = 100  # With more dots, they are smaller.
_LINE_WIDTH = 1.2


def draw_chart(chart: Chart, ax: Axes) -> Axes:
    """The dots over their band. Those that chance does not explain stand out."""
    x, lower, line, upper = chart.band
    ax.fill_between(x, lower, upper, color=PALE, lw=0)
    ax.plot(x, line, color=GREY, lw=_LINE_WIDTH)
    for rows, size, colour, marker in _dots(chart):
        ax.scatter(chart.x[rows], chart.y[rows], size, colour, marker=marker, lw=0, zorder=3)
    if chart.x_scale == "log":
        ax.set_xscale("log")
        ax.xaxis.set_minor_locator(NullLocator())
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.xaxis.set_major_locator(_x_locator(chart))
    return finish(ax, *_labels(chart))


def outline_chart(chart: Chart, figure: Figure, margins: Mapping[str, float]) -> None:
    """The same picture from plain shapes, which takes a third of the time that Axes do."""
    shares = [[margins["left"], margins["bottom"]], [margins["right"], margins["top"]]]
    corners, is_log = 72 * figure.get_size_inches() * shares, chart.x_scale == "log"

    def scaled(x: Floats, y: Floats) -> Floats:
        return np.column_stack([np.log(x) if is_log else x, y])

    x, *curves = chart.band[:, np.isfinite(chart.band).all(axis=0)]
    parts = [scaled(chart.x, chart.y), *(scaled(x, y) for y in curves)]
    low, high = np.nanmin(np.vstack(parts), axis=0), np.nanmax(np.vstack(parts), axis=0)
    margin = 0.05 * np.where(high - low > 1e-4 * np.abs(high), high - low, np.abs(high) + 1)
    low, high = low - margin, high + margin
    size = np.ptp(corners, axis=0)
    dots, lower, line, upper = (corners[0] + (one - low) / (high - low) * size for one in parts)
    add_shapes(figure, [Path(np.vstack([lower, upper[::-1]]))], facecolor=PALE)
    add_shapes(figure, [Path(line)], _LINE_WIDTH, edgecolor=GREY, fill=False)
    for rows, area, colour, marker in _dots(chart):
        style = MarkerStyle(marker)
        dot = style.get_path().transformed(style.get_transform())
        shapes = [Path(np.sqrt(area) * dot.vertices + at, dot.codes) for at in dots[rows]]
        add_shapes(figure, shapes, facecolor=colour)
    ends, axes = np.array([low, high]).T, []
    for k, locator in enumerate([_x_locator(chart), MaxNLocator(8, steps=[1, 2, 5, 10])]):
        has_logs = is_log and k == 0
        values = np.array(locator.tick_values(*np.exp(ends[k]) if has_logs else ends[k]))
        shares_at = ((np.log(values) if has_logs else values) - low[k]) / (high - low)[k]
        values[np.abs(values) < 1e-9 * np.ptp(values)] = 0
        texts = [f"{value:.9g}".replace("-", "−") for value in values]
        axes.append(Ticks(shares_at, texts, _labels(chart)[k]))
    add_axes(figure, corners, *axes)


def _dots(chart: Chart) -> Iterator[tuple[Bools, float, str, str]]:
    """For the dots inside the band and outside: their rows, area, colour and marker."""
    area, known = 24 if len(chart.x) <= _FEW else 7, np.isfinite(chart.y)
    yield known & ~chart.outside, area, BLUE, "o"
    yield known & chart.outside, area, ALERT, "D"


def _x_locator(chart: Chart) -> Locator:
    if chart.x_scale == "log":
        return LogLocator(
            subs=(1, 2, 5) if chart.band[0].max() < 200 * chart.band[0].min() else (1,)
        )
    return MaxNLocator(6, steps=[1, 2, 5, 10])


def _labels(chart: Chart) -> list[str]:
    return [
        with_unit(plain(text), unit) for text, unit in zip(chart.labels, chart.units, strict=True)
    ]
