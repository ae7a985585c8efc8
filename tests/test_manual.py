"""The manual's examples run, and its reference is complete."""

import re
import shutil
import sys
from pathlib import Path
from types import ModuleType

import pytest
from matplotlib import pyplot

import dlnr

ROOT = Path(__file__).parents[1]
MARKS = {"r-bridge.md": [pytest.mark.r, pytest.mark.slow], "tutorial.md": [pytest.mark.slow]}
PAGES = [
    pytest.param(page, id=page.name, marks=MARKS.get(page.name, []))
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if "```python" in page.read_text("utf-8")
]


@pytest.mark.parametrize("page", PAGES)
@pytest.mark.filterwarnings("error::dlnr.DlnrWarning")
def test_a_pages_examples_run_without_a_warning(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    script = ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", script)  # Dataclasses look their module up.
    blocks = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    for block in blocks:
        exec(compile(block, page.name, "exec"), vars(script))
    pyplot.close("all")
    assert script.dlnr is dlnr


def test_the_reference_lists_exactly_the_public_names():
    listed = set(re.findall(r"^::: dlnr\.(\S+)", (ROOT / "docs/api.md").read_text("utf-8"), re.M))
    public = {*dlnr.__all__, *(f"r.{name}" for name in dlnr.r.__all__), "datasets.dendrite"}
    assert listed == public - {"r", "datasets"}
