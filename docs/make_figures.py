"""Draw the figures of the README and the manual: python docs/make_figures.py"""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import dlnr

FIGURES = Path(__file__).parent / "figures"


def screenshot(report: dlnr.Analysis) -> None:
    """Save the top of a report's page, as Chromium shows it."""
    if not (browser := shutil.which("chromium")):
        print("Chromium is not installed, so report.png stays as it is.")
        return
    flags = ["--headless", "--disable-background-networking", "--hide-scrollbars"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory() as folder:
        flags += ["--window-size=1000,940", f"--screenshot={FIGURES / 'report.png'}"]
        page = report.save(folder).as_uri()
        subprocess.run([browser, *flags, f"--user-data-dir={folder}/browser", page], check=True)


def side_by_side(name: str, *objects: object, widths: tuple[float, ...] | None = None) -> None:
    """Save objects in a row."""
    widths = widths or (5.6,) * len(objects)
    figure = Figure(figsize=(sum(widths), 3.9), layout="constrained")
    for obj, panel in zip(
        objects, figure.subfigures(1, len(objects), width_ratios=widths), strict=True
    ):
        dlnr.plot(obj, panel.add_subplot())
    figure.savefig(FIGURES / f"{name}.png", dpi=110)


if __name__ == "__main__":
    spines = dlnr.datasets.dendrite()
    hawkes = dlnr.fit(dlnr.Hawkes(), spines)
    report = dlnr.analyse(spines, name="dendrite")
    for name in report.figures:
        if name.startswith(("finding_", "mark_")):
            report.figures[name].savefig(FIGURES / f"{name}.png", dpi=100)
    screenshot(report)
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
    groups.savefig(FIGURES / "groups.png", dpi=90)
