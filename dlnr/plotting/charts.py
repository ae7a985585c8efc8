"""The picture of a finding."""

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from dlnr.diagnostics.questions.question import Chart
from dlnr.plotting.style import ALERT, BLUE, GREY, PALE, finish, plain, with_unit

_FEW = 100  # With more dots, they are smaller.


def draw_chart(chart: Chart, ax: Axes) -> Axes:
    """The dots over their band. Those that chance does not explain stand out."""
    x, lower, line, upper = chart.band
    ax.fill_between(x, lower, upper, color=PALE, lw=0)
    ax.plot(x, line, color=GREY, lw=1.2)
    size = 24 if len(chart.x) <= _FEW else 7
    for rows, colour, marker in (~chart.outside, BLUE, "o"), (chart.outside, ALERT, "D"):
        ax.scatter(chart.x[rows], chart.y[rows], size, colour, marker=marker, lw=0, zorder=3)
    if chart.x_scale == "log":
        ax.set_xscale("log")
        steps = (1, 2, 5) if x.max() < 200 * x.min() else (1,)
        ax.xaxis.set_major_locator(LogLocator(subs=steps))
        ax.xaxis.set_minor_locator(NullLocator())
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    labels = (
        with_unit(plain(text), unit) for text, unit in zip(chart.labels, chart.units, strict=True)
    )
    return finish(ax, *labels)
