"""A question that is added to the registry reaches the tables and the pages."""

import numpy as np
import pytest

import dlnr
from dlnr.diagnostics.questions import registry
from dlnr.diagnostics.questions.question import Answer, Finding, Measure, Question, Ratio, Wording

LINE = dlnr.Network(None, [[0, 1]], [100.0], "µm")


@pytest.fixture(autouse=True)
def new_question():
    def answer(x, run, alpha):
        return Answer(0.01, x.offset.min(), "µm", "the start is bare", "it has no point")

    def ratio(x, scales):
        return Ratio(np.array([x.offset.min()]), np.ones(1))

    def wording(scales):
        return Wording("the bare start", ["the bare start"], "µm", "the bare start", 0.0)

    finding = Finding("bare_start", "Is the start bare?", answer)
    registry.QUESTIONS.append(Question(finding, Measure("bare_start", ratio, wording)))
    yield
    registry.QUESTIONS.pop()


def cell(start, seed):
    offsets = np.random.default_rng(seed).uniform(start, 100, 60)
    return dlnr.PointPattern(LINE, 0, np.append(offsets, start + seed / 100))


def test_it_is_answered_on_the_page_of_one_pattern():
    result = dlnr.analyse(cell(20, 0), nsim=39, n_jobs=1, rivals=False)
    assert result.findings.loc["bare_start", "effect"] == 20
    assert "The start is bare: it has no point (p = 0.01)." in " ".join(str(result).split())
    assert "Is the start bare?" in result._repr_html_()


def test_it_is_compared_between_groups():
    cells = [cell(20 * (k % 2), k) for k in range(12)]
    row = dlnr.compare_groups(cells, list("ab" * 6), n_jobs=1).to_frame().loc["bare_start"]
    assert row["found"] and row["statement"].startswith("The groups differ in the bare start")
