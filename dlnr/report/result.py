"""The result of an analysis."""

import copy
import html
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from dlnr.files import PathLike
from dlnr.inference.result import Fit
from dlnr.phrases import listing, wrapped
from dlnr.report.output.document import Document, Drawing
from dlnr.report.output.folder import staged

# The pages of a study's cells exist only in a saved folder.
_WITHOUT_LINKS = "<style>a { pointer-events: none; color: inherit; text-decoration: none }</style>"


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The result of `analyse`. It prints its conclusions, and a notebook shows its page.

    Attributes
    ----------
    findings : DataFrame
        For one pattern, the table of `findings`. For several, each cell's rows under its name;
        segments have none.
    fits : dict of Fit
        For one pattern, Poisson, the models that were asked for, and the rivals. For several
        without groups, the joint fits: "hawkes" has a rate for each pattern, and "hawkes, one
        rate" does not.
    tests : dict
        For one pattern: "poisson" and "residuals" are envelope tests, "gaps" and "qq" are the
        checks of the interevent distances, and "check of cox" is that rival's residual test. For
        groups, "groups" is the `GroupComparison`. A test that could not be made is absent.

    See Also
    --------
    analyse
    """

    findings: pd.DataFrame
    fits: Mapping[str, Fit]
    tests: Mapping[str, Any]
    _document: Document
    _drawings: Mapping[str, Drawing]
    _paragraphs: Sequence[str]
    _cell_reports: TemporaryDirectory[str] | None = None  # On disk, since they can be thousands.

    @property
    def figures(self) -> Mapping[str, Figure]:
        """The page's figures by name. Each is drawn anew when it is looked up."""
        return _Figures(self._drawings)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Copies of the tables that `save` writes, by name."""
        return {name: table.copy() for name, table in self._document.tables.items()}

    @property
    def failed(self) -> dict[str, str]:
        """By the pattern's name: why it was left out, or why it lacks the report asked for."""
        results = self._document.results
        return results.get("failed", {}) | results.get("failed_reports", {})

    @property
    def has_conclusion(self) -> bool:
        """False if no pattern could be analysed, or if groups could not be compared."""
        results = self._document.results
        if "comparison" in results:
            return results["comparison"] is not None
        return bool(self.fits or results["patterns"])

    @property
    def engines_agree(self) -> bool:
        """False if spatstat or GET gave another result than the built-in engine."""
        each = self._document.results.get("patterns", {None: self._document.results})
        return all(check["agrees"] for one in each.values() for check in one.get("r_checks", []))

    def to_dict(self) -> dict[str, Any]:
        """What results.json holds: all numbers and sentences, the settings and the versions."""
        return copy.deepcopy(self._document.results)

    def save(self, folder: PathLike) -> Path:
        """Write the page, results.json, the figures, the tables and the fits.

        An earlier report in the folder is replaced as a whole, or not at all. Other files stay.

        Parameters
        ----------
        folder : path
            It is created if necessary.

        Returns
        -------
        Path
            The page, ``report.html``.
        """
        folder = Path(folder).expanduser()
        with staged(folder) as draft:
            if self._cell_reports:
                shutil.copytree(self._cell_reports.name, draft, dirs_exist_ok=True)
            self._document.write(draft)
        return folder / "report.html"

    def __repr__(self) -> str:
        return wrapped(self._paragraphs)

    def _repr_html_(self) -> str:
        # A frame keeps the page's style apart from the notebook's.
        page = html.escape(self._document.page + _WITHOUT_LINKS)
        style = "width: 100%; height: 44rem; border: 1px solid #d8dde2; resize: vertical"
        return f'<iframe title="dlnr report" sandbox style="{style}" srcdoc="{page}"></iframe>'


class _Figures(Mapping[str, Figure]):
    def __init__(self, drawings: Mapping[str, Drawing]) -> None:
        self._drawings = drawings

    def __getitem__(self, name: str) -> Figure:
        drawing, pyplot = self._drawings[name], import_module("matplotlib.pyplot")
        figure = drawing.on(pyplot.figure())
        pyplot.close(figure)  # Otherwise a notebook would show it twice.
        return figure

    def __contains__(self, name: object) -> bool:
        return name in self._drawings

    def __iter__(self) -> Iterator[str]:
        return iter(self._drawings)

    def __len__(self) -> int:
        return len(self._drawings)

    def __repr__(self) -> str:
        return f"<Figures: {listing(self, len(self))}>"
