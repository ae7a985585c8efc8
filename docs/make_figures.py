"""Draw the figures of the README and the manual: python docs/make_figures.py"""

from pathlib import Path

from matplotlib.figure import Figure

import dlnr


def side_by_side(name: str, *objects: object) -> None:
    """Save objects in a row."""
    figure = Figure(figsize=(5.6 * len(objects), 3.9), layout="constrained")
    for obj, ax in zip(objects, figure.subplots(1, len(objects)), strict=True):
        dlnr.plot(obj, ax)
    figure.savefig(Path(__file__).parent / "figures" / f"{name}.png", dpi=110)


if __name__ == "__main__":
    spines = dlnr.datasets.dendrite()
    fit = dlnr.fit(dlnr.Hawkes(), spines)
    qq = dlnr.interevent_qq(dlnr.residuals(fit.model, spines))
    side_by_side("dendrite", spines, dlnr.envelope_test(spines))
    side_by_side(
        "exploring",
        dlnr.density(spines),
        dlnr.intensity_profile(spines, "distance"),
        dlnr.hot_spots(spines, sigma=10),
    )
    side_by_side("fit", fit, dlnr.likelihood_surface(fit, "mu", "alpha"))
    side_by_side("residuals", dlnr.residual_test(fit), qq)
