"""A folder of results, which an interrupted run leaves as it was."""

import base64
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from dlnr.errors import InputError
from dlnr.phrases import p_phrase
from dlnr.plotting.dispatch import plot
from dlnr.report.conclusions import length, number


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield a draft folder. Once the block has ended, its files replace those in `folder`."""
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as name:
            yield (draft := Path(name))
            # Pages go last, so that a page never describes files that are not there yet.
            for file in sorted(draft.rglob("*.*"), key=lambda path: path.suffix == ".html"):
                if file.is_file():
                    target = folder / file.relative_to(draft)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    file.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror or error}.") from error
    finally:
        if is_new and folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()


def save_figure(
    folder: Path, name: str, obj: Any, size: tuple[float, float], **options: Any
) -> str:
    """Draw an object as PNG and PDF in ``figures/``, and return the PNG as a data URL."""
    figure = Figure(figsize=size, layout="constrained")
    plot(obj, figure.add_subplot(), **options)
    path = folder / "figures" / f"{name}.png"
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=170)
    figure.set_layout_engine("none")  # The layout stays as it is, and need not be found again.
    figure.savefig(path.with_suffix(".pdf"), dpi=300)
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()


def write_page(folder: Path, template: str, **content: Any) -> None:
    """Write report.html. All text is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(
            lambda n: (files("dlnr.report") / "templates" / n).read_text("utf-8")
        ),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"number": number, "extent": length, "prose": _prose, "p": p_phrase}
    page = environment.get_template(template).render(content)
    (folder / "report.html").write_text(page, "utf-8")


def _prose(text: str) -> Markup:
    """Escape a sentence, and set what it has in backticks as code."""
    pieces = text.split("`")
    code = Markup("<code>{}</code>")
    return Markup("").join(code.format(p) if k % 2 else escape(p) for k, p in enumerate(pieces))
