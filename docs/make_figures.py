"""Draw the figures of the README and the manual: python docs/make_figures.py"""

from pathlib import Path

from matplotlib.figure import Figure

import dlnr
from dlnr.diagnostics.findings import answers
from dlnr.inference.replicates import Run


def side_by_side(name: str, *objects: object, widths: tuple[float, ...] | None = None) -> None:
    """Save objects in a row."""
    widths = widths or (5.6,) * len(objects)
    figure = Figure(figsize=(sum(widths), 3.9), layout="constrained")
    for obj, panel in zip(
        objects, figure.subfigures(1, len(objects), width_ratios=widths), strict=True
    ):
        dlnr.plot(obj, panel.add_subplot())
    figure.savefig(Path(__file__).parent / "figures" / f"{name}.png", dpi=110)


if __name__ == "__main__":
    spines = dlnr.datasets.dendrite()
    hawkes = dlnr.fit(dlnr.Hawkes(), spines)
    figure = Figure(figsize=(13, 3), layout="constrained")
    found = answers(spines, None, Run(999, 1, -1, False), 0.05)
    for (finding, answer), ax in zip(found.items(), figure.subplots(1, 4), strict=True):
        dlnr.plot(answer.chart(), ax).set_title(finding.heading, fontsize="medium")
    figure.savefig(Path(__file__).parent / "figures" / "findings.png", dpi=110)
    side_by_side("dendrite", spines, dlnr.envelope_test(spines))
    side_by_side(
        "exploring",
        dlnr.density(spines),
        dlnr.intensity_profile(spines, "distance"),
        dlnr.hot_spots(spines, sigma=10),
    )
    side_by_side("residuals", dlnr.residual_test(hawkes), dlnr.interevent_qq(hawkes), widths=(8, 4))
    side_by_side(
        "fit", *(dlnr.fit(dlnr.Refractory(m), spines) for m in (dlnr.Cox(), dlnr.Hawkes()))
    )
    study = dlnr.read_pattern(Path(__file__).parents[1] / "data/study/spines.csv")
    groups = dlnr.plot(dlnr.compare_groups(study, "treatment", "mouse", nsim=4999)).figure
    groups.savefig(Path(__file__).parent / "figures" / "groups.png", dpi=90)
