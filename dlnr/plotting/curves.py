"""Summary functions, envelopes and tests."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType

from dlnr.arrays import Floats
from dlnr.diagnostics.significance.envelope import Envelope
from dlnr.diagnostics.significance.interevent import GapTest, QQPlot, exponential_quantiles
from dlnr.diagnostics.significance.monte_carlo import LikelihoodRatioTest
from dlnr.diagnostics.summaries.intensity_profile import IntensityProfile
from dlnr.diagnostics.summaries.summary import SimulationBand, SummaryFunction
from dlnr.errors import InputError
from dlnr.phrases import p_phrase
from dlnr.plotting.style import (
    ABOVE_A_BAND,
    ALERT,
    BLUE,
    COLOURS,
    GREY,
    INK,
    LEGEND,
    PALE,
    checked_colour,
    finish,
    plain,
    with_unit,
)

_ESTIMATE = "estimate"  # Marks the main curve of each plot, to count those that share axes.
_REFERENCES: dict[str | None, str] = {"intensity": "overall rate", "marks": "random marks"}
_K_FUNCTIONS = ("K", "directed K")


def draw_function(
    function: SummaryFunction, ax: Axes, color: ColorType | None = None, label: str | None = None
) -> Axes:
    """Draw the estimate and its theoretical value, and the band of a profile."""
    colour, name = _colour(ax, color), plain(label or "estimate")
    if isinstance(function, IntensityProfile):
        _draw_profile(function, ax, colour, name)
    else:
        ax.plot(function.r, function.values, color=colour, label=name, gid=_ESTIMATE)
    if np.isfinite(function.theoretical).any():
        reference = _REFERENCES.get(function.kind, "Poisson")
        shade = colour if isinstance(function, IntensityProfile) else GREY
        ax.plot(function.r, function.theoretical, "--", color=shade, lw=1, label=reference)
    _legend(ax)
    title = "" if label else plain(function.variant)
    return finish(ax, _xlabel(function), _ylabel(function, ""), title)


def _draw_profile(profile: IntensityProfile, ax: Axes, colour: ColorType, label: str) -> None:
    r, look = profile.r, {"color": colour, "alpha": 0.2, "label": profile.assumes}
    if profile.count is None:
        ax.plot(r, profile.values, color=colour, label=label, gid=_ESTIMATE)
        ax.fill_between(r, profile.lower, profile.upper, lw=0, **look)  # type: ignore[arg-type]
    else:
        ax.plot(r, profile.values, "o", color=colour, label=label, gid=_ESTIMATE)
        ax.vlines(r, profile.lower, profile.upper, lw=6, **look)  # type: ignore[arg-type]
        ax.xaxis.set_major_locator(MaxNLocator(integer=bool((r == r.round()).all())))
    if profile.labels is not None and len(r) <= 30:
        ax.set_xticks(r, list(map(plain, profile.labels)))
    # Where little network has a value, the band's upper bound would dominate the scale.
    top = min(profile.upper.max(), 2 * max(profile.values.max(), np.median(profile.upper)))
    ax.set_ylim(0, max(1.05 * top, ax.get_ylim()[1] if _estimates(ax) > 1 else 0))


def _estimates(ax: Axes) -> int:
    return sum(line.get_gid() == _ESTIMATE for line in ax.lines)


def _colour(ax: Axes, color: ColorType | None) -> ColorType:
    """The given colour, or the next one that no curve on these axes has."""
    if color is not None:
        return checked_colour(color)
    return (INK, *COLOURS[:6])[_estimates(ax) % 7]


def _legend(ax: Axes, **look: Any) -> None:
    """Add a legend that lists each label once."""
    handles: dict[str, Artist] = {}
    for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
        handles.setdefault(label, handle)
    ax.legend(handles.values(), handles, **(LEGEND | look))


def draw_envelope(
    test: Envelope, ax: Axes, color: ColorType | None = None, label: str | None = None
) -> Axes:
    """Draw the observed curve in its envelope, and mark the parts outside. K is drawn less r."""
    level = f"{100 * (1 - test.alpha):g}% {test.kind} envelope"
    shift = _draw_band(test, level, ax, color, label)
    if test.outside.any():
        outside = np.where(test.outside, test.observed - shift, np.nan)
        ax.plot(test.r, outside, ".-", ms=5, color=ALERT, label="outside")
    _legend(ax, **ABOVE_A_BAND)
    words = plain(test.function.variant), p_phrase(test.p_value, test.p_interval)
    ax.set_title(", ".join(filter(None, words)) if _estimates(ax) == 1 else "", fontsize="medium")
    return ax


def draw_simulation_band(
    band: SimulationBand, ax: Axes, color: ColorType | None = None, label: str | None = None
) -> Axes:
    """Draw the result of spatstat's `envelope`."""
    kind = f"{'pointwise' if band.pointwise else 'global'}, {band.nsim} simulations"
    _draw_band(band, kind, ax, color, label)
    _legend(ax, **ABOVE_A_BAND)
    return ax


def _draw_band(
    band: Envelope | SimulationBand, kind: str, ax: Axes, color: ColorType | None, label: str | None
) -> Floats:
    """Draw a band and its curves, and return what was subtracted from them."""
    colour = _colour(ax, color)
    shade = PALE if colour == INK else to_rgba(colour, 0.2)
    function = band.function
    is_k = function.kind in _K_FUNCTIONS and np.isfinite(function.theoretical[0])
    shift = np.fmin(function.theoretical, function.r) if is_k else np.zeros(len(function.r))
    curves = np.array([band.lower, band.upper, band.central, function.values]) - shift
    finite = curves[np.isfinite(curves)]
    margin = 0.1 * np.ptp(finite) or 1.0  # An open side is drawn out to the frame.
    lower, upper, central, observed = curves.clip(finite.min() - margin, finite.max() + margin)
    if len(shift) > 3:
        ax.fill_between(function.r, lower, upper, color=shade, lw=0, label=kind)
    else:
        ax.vlines(function.r, lower, upper, color=shade, lw=14, label=kind)
    marker = "" if len(shift) > 3 else "o"
    ax.plot(function.r, central, "--", marker=marker, color=GREY, lw=1, label="expected")
    name = plain(label or "observed")
    ax.plot(function.r, observed, marker=marker, color=colour, lw=1.2, label=name, gid=_ESTIMATE)
    ax.update_datalim([(function.r[0], finite.max() + 2.5 * margin)])  # Room for the legend.
    ax.autoscale_view()
    is_open = np.isinf(curves[:2, 0])
    if is_open.any():
        ax.set_ylim(lower[0] if is_open[0] else None, upper[0] if is_open[1] else None)
    finish(ax, _xlabel(function), _ylabel(function, " − r" if is_k else ""))
    return shift


def _xlabel(function: SummaryFunction) -> str:
    is_length = function.argument in ("r", "distance", "x", "y", "z")
    return with_unit(plain(function.argument), function.unit if is_length else None)


def _ylabel(function: SummaryFunction, suffix: str) -> str:
    name = plain(function.symbol)
    if function.kind == "intensity":
        return f"Points per {plain(function.unit or 'unit length')}"
    if function.argument != "r" or function.kind == "marks":
        return name
    return with_unit(f"{name}(r){suffix}", function.unit if function.kind in _K_FUNCTIONS else None)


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
    """Draw the Q-Q plot of interevent distances with its simulated band."""
    band = qq.band
    label = f"{100 * (1 - band.alpha):g}% global band"
    ax.fill_between(band.r, band.lower, band.upper, color=PALE, lw=0, label=label)
    if band.outside.any():
        outside = band.r[band.outside], band.observed[band.outside]
        ax.plot(*outside, "o", mfc="none", mec=ALERT, ms=7, zorder=4, label="outside")
    draw_interevent(qq.distances, ax).set_title(p_phrase(band.p_value), fontsize="medium")
    return ax


def draw_gaps(test: GapTest, ax: Axes, color: ColorType = BLUE, label: str = "gaps") -> Axes:
    """A Q-Q plot of the gaps."""
    ax.plot(
        exponential_quantiles(len(test.gaps)),
        np.sort(test.gaps),
        ".",
        color=checked_colour(color),
        label=plain(label),
    )
    return _as_qq(ax, "Gap", f"Gap test, {p_phrase(test.p_value)}")


def _as_qq(ax: Axes, what: str, title: str = "") -> Axes:
    ax.axline((0, 0), slope=1, color=GREY, lw=1, ls="--")
    _legend(ax, loc="upper left", edgecolor=PALE)  # The frame sets its keys apart from the data.
    return finish(ax, "Quantile of Exp(1)", f"{what} (expected points)", title)


def draw_ratio_test(test: LikelihoodRatioTest, ax: Axes) -> Axes:
    """The observed statistic among the simulated ones."""
    ax.hist(test.simulated, bins=30, color=PALE, edgecolor=GREY, label="simulated")
    ax.axvline(test.statistic, color=ALERT, label="observed")
    _legend(ax)
    return finish(ax, "2 log likelihood ratio", "Simulations", p_phrase(test.p_value))
