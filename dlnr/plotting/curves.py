"""Summary functions, envelopes and tests."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dlnr.arrays import Floats
from dlnr.diagnostics.summaries.summary import SimulationBand, SummaryFunction
from dlnr.diagnostics.testing.envelope import CombinedEnvelope, Envelope
from dlnr.diagnostics.testing.interevent import GapTest, QQPlot, exponential_quantiles
from dlnr.diagnostics.testing.monte_carlo import LikelihoodRatioTest
from dlnr.errors import InputError
from dlnr.plotting.style import (
    ALERT,
    BLUE,
    COLOURS,
    GREY,
    INK,
    PALE,
    finish,
    panels,
    plain,
    with_unit,
)


def draw_function(function: SummaryFunction, ax: Axes) -> Axes:
    """The estimate, beside the Poisson value."""
    ax.plot(function.r, function.values, color=INK, label="estimate")
    if np.isfinite(function.theoretical).any():
        ax.plot(function.r, function.theoretical, "--", color=GREY, label="Poisson")
    ax.legend(frameon=False, fontsize="small")
    return finish(ax, with_unit("r", function.unit), _ylabel(function, ""), _variant(function))


def draw_envelope(test: Envelope, ax: Axes) -> Axes:
    """The observed curve in its envelope, with the parts outside marked. K is drawn less r."""
    level = f"{100 * (1 - test.alpha):g}% {test.kind} envelope"
    shift = _draw_band(test, level, ax)
    if test.outside.any():
        observed = test.observed - shift
        ax.plot(
            test.r,
            np.where(test.outside, observed, np.nan),
            ".-",
            ms=5,
            color=ALERT,
            label="outside",
        )
    ax.legend(frameon=False, fontsize="small")
    p = (
        "p in ({:.3g}, {:.3g})".format(*test.p_interval)
        if test.p_interval
        else f"p = {test.p_value:.3g}"
    )
    ax.set_title(", ".join(filter(None, [_variant(test.function), p])), fontsize="medium")
    return ax


def draw_combined(test: CombinedEnvelope, ax: Axes) -> Axes:
    """One panel for each function."""
    axes = panels(ax, len(test.parts))
    for (label, part), panel in zip(test.parts.items(), axes, strict=True):
        draw_envelope(part, panel)
        panel.set_title(f"{plain(label)}, joint p = {test.p_value:.3g}", fontsize="medium")
    return axes[0]


def draw_simulation_band(band: SimulationBand, ax: Axes) -> Axes:
    """spatstat's envelope."""
    _draw_band(band, f"{'pointwise' if band.pointwise else 'global'}, {band.nsim} simulations", ax)
    ax.legend(frameon=False, fontsize="small")
    return ax


def _draw_band(band: Envelope | SimulationBand, label: str, ax: Axes) -> Floats:
    """Draw a band and its curves, and return what was subtracted from them."""
    function = band.function
    is_k = function.name.split(" (")[0].endswith("K") and np.isfinite(function.theoretical[0])
    shift = np.fmin(function.theoretical, function.r) if is_k else np.zeros(len(function.r))
    curves = np.array([band.lower, band.upper, band.central, function.values]) - shift
    finite = curves[np.isfinite(curves)]
    margin = 0.1 * np.ptp(finite) or 1.0  # An open side is drawn out to the frame.
    lower, upper, central, observed = curves.clip(finite.min() - margin, finite.max() + margin)
    if len(shift) > 3:
        ax.fill_between(function.r, lower, upper, color=PALE, lw=0, label=label)
    else:
        ax.vlines(function.r, lower, upper, color=PALE, lw=14, label=label)
    marker = "" if len(shift) > 3 else "o"
    ax.plot(function.r, central, "--", marker=marker, color=GREY, lw=1, label="expected")
    ax.plot(function.r, observed, marker=marker, color=INK, lw=1.2, label="observed")
    ax.set_ylim(
        lower[0] if np.isinf(curves[0, 0]) else None, upper[0] if np.isinf(curves[1, 0]) else None
    )
    finish(ax, with_unit("r", function.unit), _ylabel(function, " − r" if is_k else ""))
    return shift


def _ylabel(function: SummaryFunction, suffix: str) -> str:
    name = function.name.split(" (")[0]
    return with_unit(f"{plain(name)}(r){suffix}", function.unit if name.endswith("K") else None)


def _variant(function: SummaryFunction) -> str:
    return plain(function.name.partition(" (")[2].removesuffix(")"))


def draw_interevent(table: pd.DataFrame, ax: Axes) -> Axes:
    """The paper's Q-Q plot of interevent distances against Exp(1)."""
    if not {"distance", "label"} <= set(table):
        raise InputError("The only DataFrame that plot takes is that of interevent_distances.")
    ordered = table.sort_values("distance")
    theory = exponential_quantiles(len(ordered))
    for label, colour, marker in ("within", BLUE, "o"), ("across", COLOURS[1], "^"):
        own = (ordered["label"] == label).to_numpy()
        look = {"color": colour, "marker": marker, "s": 16, "linewidths": 0, "zorder": 3}
        ax.scatter(theory[own], ordered["distance"][own], label=f"{label} ({own.sum():,})", **look)  # type: ignore[arg-type]
    return _as_qq(ax, "Interevent distance")


def draw_qq(qq: QQPlot, ax: Axes) -> Axes:
    """The same in its simulated band."""
    band = qq.band
    label = f"{100 * (1 - band.alpha):g}% global band"
    ax.fill_between(band.r, band.lower, band.upper, color=PALE, lw=0, label=label)
    if band.outside.any():
        outside = band.r[band.outside], band.observed[band.outside]
        ax.plot(*outside, "o", mfc="none", mec=ALERT, ms=7, zorder=4, label="outside")
    draw_interevent(qq.distances, ax).set_title(f"p = {band.p_value:.3g}", fontsize="medium")
    return ax


def draw_gaps(test: GapTest, ax: Axes) -> Axes:
    """A Q-Q plot of the gaps."""
    ax.plot(
        exponential_quantiles(len(test.gaps)), np.sort(test.gaps), ".", color=BLUE, label="gaps"
    )
    return _as_qq(ax, "Gap", f"Gap test, p = {test.p_value:.3g}")


def _as_qq(ax: Axes, what: str, title: str = "") -> Axes:
    ax.axline((0, 0), slope=1, color=GREY, lw=1, ls="--")
    ax.legend(frameon=False, fontsize="small", loc="upper left")
    return finish(ax, "Quantile of Exp(1)", f"{what} (expected points)", title)


def draw_ratio_test(test: LikelihoodRatioTest, ax: Axes) -> Axes:
    """The observed statistic among the simulated ones."""
    ax.hist(test.simulated, bins=30, color=PALE, edgecolor=GREY, label="simulated")
    ax.axvline(test.statistic, color=ALERT, label="observed")
    ax.legend(frameon=False, fontsize="small")
    return finish(ax, "2 log likelihood ratio", "Simulations", f"p = {test.p_value:.3g}")
