"""The files of a report that has no list of them, as releases 0.1 and 0.2 wrote it."""

import json
from contextlib import suppress
from pathlib import Path

_FIGURES = """points intensity poisson_test residual_test qq posterior groups k_curves check_poisson
    check_hawkes check_cox check_refractory-poisson check_refractory-hawkes check_refractory-cox
    network hawkes_boxes self_correcting_boxes self_correcting_scatter self_correcting_contours"""
_TABLES = """points findings poisson_test residual_test models estimates rivals rival_estimates
    interevent_distances patterns each_models each_estimates each_rates subjects comparison effects
    k_curves k_envelope"""
_FILES = (
    "report.html",
    *(f"figures/{name}.{suffix}" for name in _FIGURES.split() for suffix in ("png", "pdf")),
    *(f"tables/{name}.csv" for name in _TABLES.split()),
)
_FOOTER = b"Computed with dlnr "


def unlisted_files(folder: Path) -> list[str]:
    """The relative paths of that report's files; none if the folder's page is not dlnr's."""
    page = folder / "report.html"
    if not page.is_file() or _FOOTER not in page.read_bytes():
        return []
    names = [*_FILES, "estimates.csv", "summary.csv"]  # The simulation study has no results.json.
    with suppress(OSError, ValueError, AttributeError):
        cells = json.loads((folder / "results.json").read_bytes()).get("patterns", [])
        names = [*_FILES, "results.json", "fit.dlnr", "fit_each.dlnr"]
        for cell in (path for path in folder.iterdir() if path.name in cells):
            names += [f"{cell.name}/{name}" for name in unlisted_files(cell)]
    return [name for name in names if (folder / name).is_file()]
