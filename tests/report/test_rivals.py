"""Which rivals are fitted."""

import pytest

import dlnr
from dlnr.diagnostics.significance.curves import residual_grid
from dlnr.inference.replicates import Run
from dlnr.report.pattern.baseline import baseline_of
from dlnr.report.pattern.rivals import compare_rivals, residual_check
from tests.strategies import line


@pytest.mark.parametrize("may_repel", [False, True])
def test_inhibition_within_the_jitter_is_pursued_only_if_the_gaps_allow_for_it(may_repel):
    x = dlnr.simulate(dlnr.Refractory(dlnr.Poisson(1.0), 0.9, 0.2), line(300))
    check = residual_check(residual_grid(10), 0.05, Run(19, 1, 1, False))
    rivals = compare_rivals(baseline_of(x, 0.05), 1.0, may_repel, check, {}, lambda _: None)
    assert rivals.by_name["refractory-poisson"].doubts
    assert ("refractory-hawkes" in rivals.by_name) == may_repel
    assert may_repel or "builds on it" in rivals.failures["refractory-hawkes"]
