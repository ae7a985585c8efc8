"""Figures of models, kernels, likelihood surfaces and the simulation study."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from dlnr.checks import check_choice
from dlnr.geometry.network import Network
from dlnr.inference.likelihood import complete_process, intensity
from dlnr.inference.posterior import posterior_rate
from dlnr.inference.profile import Surface
from dlnr.inference.simulation import simulate
from dlnr.inference.simulation_study import MODELS, SimulationStudy
from dlnr.models.base import Process, conditional, name_of
from dlnr.models.parts.kernels import Kernel
from dlnr.models.parts.parameters import check_complete
from dlnr.plotting.style import ALERT, BLUE, GREY, INK, PALE, finish, panels, plain


def draw_model(model: Process, ax: Axes, length: float | None = None) -> Axes:
    """One simulation on a single edge, with its intensity. By default it has about 25 points."""
    hidden = not complete_process(model).has_intensity
    for size in [length] if length else 1.5 ** np.arange(-30, 60):
        x = simulate(model, Network(None, [[0, 1]], [size]))
        if len(x) >= 20:
            break
    t = np.unique(
        [*np.linspace(0, size, 1000), *x.offset, *np.minimum(x.offset + 1e-6 * size, size)]
    )
    if hidden:
        rate = posterior_rate(model, x, 0, t)
        ax.fill_between(t, rate["lower"], rate["upper"], color=PALE, lw=0)
    ax.plot(t, rate["mean"] if hidden else intensity(conditional(model), x, 0, t), color=BLUE, lw=1)
    ax.plot(x.offset, np.zeros(len(x)), "|", color=INK)
    what = "Posterior rate, with 95% band" if hidden else "Conditional intensity"
    return finish(ax, "Distance", what, f"{name_of(model)}, simulated")


def draw_kernel(kernel: Kernel, ax: Axes) -> Axes:
    """The density, over 98% of its mass."""
    check_complete(kernel)
    d = np.linspace(0, kernel.inverse_survival(np.array([0.02]))[0], 500)[1:]
    ax.plot(d, kernel.density(d), color=BLUE)
    return finish(ax, "Distance", "Density", plain(repr(kernel)))


def draw_surface(surface: Surface, ax: Axes) -> Axes:
    """Contours of the log-likelihood below its maximum, with the 95% region and the estimate."""
    drop = np.clip(surface.maximum - surface.values.T, 0, 1e6)
    levels = [0, 0.5, 1, 2, 5, 10, 20, 50, 100]
    grid = surface.first, surface.second, drop
    filled = ax.contourf(*grid, levels, cmap="Blues_r", norm="symlog", extend="max")
    ax.figure.colorbar(filled, ax=ax, label="Log-likelihood below its maximum", format="%g")
    ax.contour(*grid, [special.chdtri(2, 0.05) / 2], colors=INK, linewidths=1)
    ax.plot([], [], color=INK, lw=1, label="95% region")
    ax.plot(*surface.estimate, "o", mfc="white", mec=INK, label="estimate")
    ax.legend(fontsize="small")
    return finish(ax, *map(plain, surface.names))


def draw_study(
    study: SimulationStudy, ax: Axes, model: str = "Hawkes", style: str = "boxes"
) -> Axes:
    """One model's estimates: "boxes" by size, or a "scatter" of the joint alpha against mu."""
    check_choice("model", model, MODELS)
    check_choice("style", style, ["boxes", "scatter"])
    rows = study.estimates[study.estimates["model"] == model]
    return (_boxes if style == "boxes" else _scatter)(rows, ax)


def _boxes(rows: pd.DataFrame, ax: Axes) -> Axes:
    groups = rows.groupby(["fit", "parameter"], sort=False)
    axes = panels(ax, groups.ngroups, rows["parameter"].nunique())
    for ((kind, name), group), panel in zip(groups, axes, strict=True):
        by_size = {size: values.dropna() for size, values in group.groupby("size")["estimate"]}
        drawn = panel.boxplot(
            list(by_size.values()),
            tick_labels=list(map(str, by_size)),
            showfliers=False,
            patch_artist=True,
            boxprops={"facecolor": PALE},
            medianprops={"color": INK},
        )
        top = 1.1 * np.nanmax([line.get_ydata() for line in drawn["whiskers"]])
        means = np.array([values.mean() for values in by_size.values()])
        sizes, high = np.array(list(by_size)), means > top
        panel.plot(sizes[~high], means[~high], "o", mfc="white", mec=BLUE, ms=5, label="mean")
        if high.any():
            panel.plot(sizes[high], [top] * high.sum(), "^", color=BLUE, label="mean, off scale")
        panel.axhline(group["true"].iloc[0], color=ALERT, lw=1, ls="--", label="true")
        panel.legend(frameon=False, fontsize="x-small")
        finish(panel, "Size", f"Estimate of {name}", f"{kind} fit")
    return axes[0]


def _scatter(rows: pd.DataFrame, ax: Axes) -> Axes:
    joint = rows[rows["fit"] == "joint"]
    table = joint.pivot_table("estimate", ["size", "run"], "parameter")
    truth = joint.groupby("parameter")["true"].first()
    axes = panels(ax, joint["size"].nunique(), min(joint["size"].nunique(), 4))
    for (size, group), panel in zip(table.groupby("size"), axes, strict=False):
        panel.plot(group["mu"], group["alpha"], ".", color=GREY, ms=2)
        panel.plot(truth["mu"], truth["alpha"], "+", color=ALERT, ms=10, mew=2)
        finish(panel, "Estimate of mu", "Estimate of alpha", f"Size {size}")
    return axes[0]
