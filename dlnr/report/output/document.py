"""A report as data that can be sent between processes, and written to a folder."""

import base64
import io
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from dlnr.diagnostics.questions.question import Chart
from dlnr.inference.result import Fit
from dlnr.io.storage.archive import save
from dlnr.io.tables.writing import write_table
from dlnr.phrases import length, number, p_phrase, sentence, with_flags
from dlnr.plotting.charts import outline_chart
from dlnr.plotting.dispatch import plot
from dlnr.plotting.outlines import outline_axes
from dlnr.plotting.png import as_png
from dlnr.report.results import as_json, plain, versions

MAP, CHART, WIDE = (7.5, 5.2), (6.4, 4.0), (9.5, 3.6)  # Sizes of figures, in inches.
_MATPLOTLIB = threading.Lock()  # Its fonts and its parser of formulas are shared by all threads.


class Drawing(NamedTuple):
    """What `plot` draws in one figure, with the figure's size and the plot's options."""

    subject: Any
    size: tuple[float, float]
    options: Mapping[str, Any] = {}
    margins: Mapping[str, float] | None = None  # Given ones spare the time to find a layout.

    def on(self, figure: Figure) -> Figure:
        """Draw on an empty figure."""
        figure.set_size_inches(self.size)
        figure.set_layout_engine("none" if self.margins else "constrained")
        if self.margins:
            figure.subplots_adjust(**self.margins)
        plot(self.subject, figure.add_subplot(), **self.options)
        return figure

    def in_outlines(self, figure: Figure) -> Figure:
        """Draw a single panel faster, with its text as outlines."""
        if isinstance(self.subject, Chart) and self.margins:
            figure.set_size_inches(self.size)
            outline_chart(self.subject, figure, self.margins)
        else:
            outline_axes(self.on(figure).axes[0])
        return figure


class Image(NamedTuple):
    """A figure's two files."""

    png: bytes
    pdf: bytes


def rendered(drawings: Mapping[str, Drawing], outlined: bool = False) -> dict[str, Image]:
    """Each drawing as PNG and PDF."""
    images = {}
    for name, drawing in drawings.items():
        with _MATPLOTLIB:
            figure = (drawing.in_outlines if outlined else drawing.on)(Figure(dpi=170))
            png, pdf = as_png(figure), io.BytesIO()
            figure.set_layout_engine(None)  # The layout need not be found again.
            figure.savefig(pdf, format="pdf", dpi=300, metadata={"CreationDate": None})
        images[name] = Image(png, pdf.getvalue())
    return images


class Origin(NamedTuple):
    """The command line or the Python call that repeats a report."""

    text: str
    is_command: bool

    def spelled(self, text: str) -> str:
        """A sentence whose options are spelled as flags, if the report comes from the command."""
        return with_flags(text) if self.is_command else text


@dataclass(frozen=True)
class Document:
    """A page, with the results, figures, tables and fits that are saved beside it."""

    page: str
    results: dict[str, Any]
    images: Mapping[str, Image]
    tables: Mapping[str, pd.DataFrame]
    fits: Mapping[str, Fit]
    warnings: tuple[str, ...]  # As they were given, so that each still has its kind.

    def write(self, folder: Path, table_folder: str = "tables") -> None:
        """Write all files."""
        (folder / "figures" if self.images else folder).mkdir(parents=True, exist_ok=True)
        for name, image in self.images.items():
            (folder / "figures" / f"{name}.png").write_bytes(image.png)
            (folder / "figures" / f"{name}.pdf").write_bytes(image.pdf)
        for name, table in self.tables.items():
            write_table(table, folder / table_folder / f"{name}.csv")
        for name, fit in self.fits.items():
            save(fit, folder / f"{name}.dlnr")
        (folder / "results.json").write_text(as_json(self.results), "utf-8")
        (folder / "report.html").write_text(self.page, "utf-8")


def document(
    template: str,
    results: dict[str, Any],
    origin: Origin,
    images: Mapping[str, Image],
    tables: Mapping[str, pd.DataFrame],
    fits: Mapping[str, Fit] | None = None,
    **content: Any,
) -> Document:
    """Fill a page's template with the results, the figures, the tables and further `content`.

    All text is escaped.
    """
    warnings = tuple(results.get("warnings", ()))
    results = {"schema": 1, **results, "versions": results.get("versions") or versions()}
    results = plain(results, origin.spelled) | {"command": origin.text}
    figures = {
        name: f"data:image/png;base64,{base64.b64encode(image.png).decode()}"
        for name, image in images.items()
    }
    context = (
        results
        | content
        | {"figures": figures, "tables": tables, "origin": origin, "results": results}
    )
    page = _templates().get_template(template).render(context)
    return Document(page, results, images, tables, fits or {}, warnings)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dlnr.report.output"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"number": number, "extent": length, "prose": _prose, "p": p_phrase}
    environment.filters["title_of"] = lambda name: sentence(name.replace("_", " "))
    return environment


def _prose(text: str) -> Markup:
    """Escape a sentence, and set what it has in backticks as code."""
    pieces = text.split("`")
    code = Markup("<code>{}</code>")
    return Markup("").join(code.format(p) if k % 2 else escape(p) for k, p in enumerate(pieces))
