"""The manual's examples run and give the numbers in its text, and its reference is complete."""

import inspect
import re
import shutil
import sys
from pathlib import Path
from types import ModuleType

import pytest
from matplotlib import pyplot

import dlnr

ROOT = Path(__file__).parents[1]
MARKS = {name: [pytest.mark.slow] for name in ("README.md", "tutorial.md", "studies.md")}
MARKS["r-bridge.md"] = [pytest.mark.r, pytest.mark.slow]
PAGES = [
    pytest.param(page, id=page.name, marks=MARKS.get(page.name, []))
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if "```python" in page.read_text("utf-8")
]


def table_after(text, heading):
    """The rows of the table whose header starts with `heading`."""
    return re.search(rf"^\| {re.escape(heading)}.*\n.*\n((?:\|.*\n)+)", text, re.M)[1].splitlines()


def unmatched(quoted, printed):
    """The numbers in `quoted` that are no printed number, rounded to as many decimals."""
    said, known = (re.findall(r"\d+(?:\.\d+)?", t.replace(",", "")) for t in (quoted, printed))
    rounded = lambda text, like: f"{float(text):.{len(like.partition('.')[2])}f}"  # noqa: E731
    return [number for number in said if number not in {rounded(k, number) for k in known}]


def tutorial_rows(text, script):
    """Each row of the tutorial's tables, and the part of its examples' results that it quotes."""
    yield from zip(table_after(text, "Question"), script.found["statement"], strict=True)
    behind = dlnr.compare(script.fits)["delta_aic"]
    for row, name in zip(table_after(text, "Model"), behind.index, strict=True):
        assert row.lower().startswith(f"| {name.lower()} |")
        yield row, f"{script.fits[name].params} {behind[name]}"
    x, test, check = script.spines, script.test, script.check
    results = [
        (len(x), x.network.total_length),
        test.p_interval[1],
        test.excursions(),
        script.hawkes.params,
        check.p_interval[1],
        check.excursions(),
    ]
    for row, result in zip(table_after(text, "| The paper's"), results, strict=True):
        yield row.split("|")[3], str(result)


def test_a_wrong_number_is_noticed_and_a_rounded_one_is_not():
    assert unmatched("1,333 pairs, 0.60 and 0.25", "1333 0.596 0.244") == ["0.25"]


@pytest.mark.parametrize("page", PAGES)
@pytest.mark.filterwarnings("error::dlnr.DlnrWarning")
def test_a_pages_examples_run_without_a_warning_and_give_what_it_quotes(
    page, tmp_path, monkeypatch, capsys
):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    script = ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", script)  # Dataclasses look their module up.
    text = page.read_text("utf-8")
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(compile(block, page.name, "exec"), vars(script))
    pyplot.close("all")
    assert script.dlnr is dlnr
    printed = " ".join(capsys.readouterr().out.split())
    for quotation in re.findall(r"(?:^> .*\n)+", text, re.M):
        assert " ".join(quotation.replace("> ", "").split()) in printed
    for quoted, result in tutorial_rows(text, script) if page.name == "tutorial.md" else ():
        assert unmatched(quoted, result) == [], result


def test_the_reference_lists_exactly_the_public_names():
    listed = set(re.findall(r"^::: dlnr\.(\S+)", (ROOT / "docs/api.md").read_text("utf-8"), re.M))
    public = {*dlnr.__all__, *(f"r.{name}" for name in dlnr.r.__all__), "datasets.dendrite"}
    assert listed == public - {"r", "datasets"}


FUNCTIONS = [
    one
    for module in (dlnr, dlnr.r, dlnr.datasets)
    for name in getattr(module, "__all__", ["dendrite"])
    if inspect.isfunction(one := getattr(module, name))
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda one: f"{one.__module__}.{one.__name__}")
def test_a_functions_help_names_its_arguments_and_has_every_section(function):
    text = inspect.getdoc(function)
    assert {"Returns", "See Also", "Examples"} <= set(re.findall(r"^(.+)\n-+$", text, re.M))
    entries = re.findall(r"^([*\w, ]+?)(?: : .*)?$", text.partition("Parameters\n")[2], re.M)
    described = {name.strip("* ") for entry in entries for name in entry.split(",")}
    assert set(inspect.signature(function).parameters) <= described
