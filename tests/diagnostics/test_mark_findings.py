import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dlnr
from benchmarks.calibration import marks
from dlnr.diagnostics.findings import answers
from dlnr.inference.replicates import Run
from tests.diagnostics.test_findings import QUICK, assert_only
from tests.strategies import patterns


@pytest.mark.parametrize(
    ("effects", "true"),
    [
        ([marks.by_compartment], []),
        ([marks.stepping], ["trend"]),
        ([marks.by_branch], ["branches_differ"]),
        ([marks.by_neighbours], ["neighbours_alike"]),
    ],
)
def test_each_effect_is_found_by_its_own_question_alone(effects, true):
    cells = (marks.marked("cell", effects, np.random.default_rng(k)) for k in range(20))
    found = [dlnr.mark_findings(x, ["size", "type"][k % 2], **QUICK) for k, x in enumerate(cells)]
    assert_only(found, *true)


def test_the_dendrites_types_show_little(dendrite):
    table = dlnr.mark_findings(dendrite, "type")
    assert list(table.columns) == list(dlnr.findings(dendrite[:9], **QUICK).columns)
    assert table.loc["branches_differ", "p_value"] > 0.5
    assert "38.6% of them share it" in table.loc["neighbours_alike", "statement"]


def test_a_size_counts_by_its_ranks_and_missing_values_are_named():
    x = marks.marked("cell", [marks.growing], np.random.default_rng(1))
    size = x.marks["size"].mask(np.arange(len(x)) < 7)
    plain, logged = (
        dlnr.mark_findings(x.with_mark("v", v), "v", **QUICK) for v in (size, np.log(size))
    )
    assert plain["p_value"].equals(logged["p_value"])
    assert plain["p_value"].equals(dlnr.mark_findings(x[7:], "size", **QUICK)["p_value"])
    assert plain["statement"].str.endswith("leaves out 7 points without a v.").all()
    first, limit = re.search(r"is (\S+) up to (\S+) µm", plain.loc["trend", "statement"]).groups()
    assert float(first) == pytest.approx(size[x.root_distance <= float(limit)].median(), rel=0.01)


@given(patterns(), st.sampled_from([2, 1000]))
def test_any_mark_gets_p_values_and_pictures_or_a_reason(x, levels):
    x = x.with_mark("m", np.arange(len(x)) * 7 % levels)
    for answer in answers(x, "m", Run(19, 1, 1, False), 0.05).values():
        assert not re.search(r"\b(nan|inf)\b", answer.statement(0.05))
        if not np.isnan(answer.p_value):
            assert 0 < answer.p_value <= 1
            assert np.isfinite(answer.chart().band).all()


@pytest.mark.parametrize(
    ("mark", "message"),
    [("nothing", "no mark 'nothing'"), ("same", "no two different"), ("id", "566 different")],
)
def test_a_mark_that_cannot_be_asked_about_is_explained(dendrite, mark, message):
    x = dendrite.with_marks({"same": ["a"] * 566, "id": [f"s{k}" for k in range(566)]})
    with pytest.raises(dlnr.InputError, match=message):
        dlnr.mark_findings(x, mark)


def test_a_mark_that_only_names_regions_gets_no_verdict_on_neighbours(dendrite):
    region = np.where(dendrite.network.subtree(dendrite.edge[0])[dendrite.edge], "a", "b")
    region[dendrite.root_distance > 150] = "c"
    table = dlnr.mark_findings(dendrite.with_mark("region", region), "region", nsim=99, n_jobs=1)
    assert table.loc["trend", "found"]
    assert "too little of region varies" in table.loc["neighbours_alike", "statement"]
    assert np.isnan(table.loc["neighbours_alike", "p_value"])
