"""What a pattern and its marks show, before any model is fitted."""

from collections.abc import Mapping

import pandas as pd

from dlnr.checks import check_between, check_count
from dlnr.diagnostics.questions.numerics.marks import scores_of
from dlnr.diagnostics.questions.question import Answer, Finding
from dlnr.diagnostics.questions.registry import QUESTIONS
from dlnr.diagnostics.significance.ranking import EnvelopeOptions
from dlnr.diagnostics.summaries.summary import check_pairs
from dlnr.display import StatementTable
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Run
from dlnr.phrases import count


def findings(
    x: PointPattern,
    nsim: int = 999,
    seed: int | None = 1,
    n_jobs: int = -1,
    *,
    alpha: float = 0.05,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Ask four questions about a pattern, each in a way that allows for the others.

    - ``"trend"``: does the rate change with the distance from the root, in any shape? This allows
      for uneven branches, clusters and compartments. Its statement also names compartments that
      differ in density.
    - ``"branches_differ"``: do the branches of a compartment differ in density, at equal distances
      from the root? Clustering can cause this too.
    - ``"clusters"``: do points cluster within branches, whatever the branches' rates and the change
      with the distance?
    - ``"repels"``: do points keep their distance at short range, whatever happens farther off?

    None says why points lie as they do: clustering may come from excitation, from a rate that
    varies, or from common causes.

    Parameters
    ----------
    x : PointPattern
        The compartments are those of the edge attribute "compartment", if there is one.
    nsim : int
        The number of shuffled patterns for each test.
    seed, n_jobs, progress
        As for `envelope_test`.
    alpha : float
        The level of each test. The p-values are not adjusted for there being four.

    Returns
    -------
    DataFrame
        For each question: the ``p_value``, whether it is ``found`` at the level, an ``effect`` with
        its ``unit``, and a ``statement`` in words. A question that the data cannot be asked, such
        as whether one branch differs from others, has the p-value NaN. The trend's effect is the
        slope of the log rate, and NaN where no slope describes the change.

    See Also
    --------
    mark_findings, cautions, analyse

    References
    ----------
    Besag and Clifford (1989), for the exact test from a Markov chain.

    Examples
    --------
    >>> import dlnr
    >>> findings(dlnr.datasets.dendrite())["found"].to_dict()
    {'trend': False, 'branches_differ': True, 'clusters': False, 'repels': True}
    """
    return table_of(answers(x, None, Run(nsim, seed, n_jobs, progress), alpha), alpha)


def mark_findings(
    x: PointPattern,
    mark: str,
    nsim: int = 999,
    seed: int | None = 1,
    n_jobs: int = -1,
    *,
    alpha: float = 0.05,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Ask three questions about a mark, each in a way that allows for the others.

    - ``"trend"``: does the mark change with the distance from the root, in any shape?
    - ``"branches_differ"``: does it differ between branches, at equal distances from the root?
    - ``"neighbours_alike"``: are neighbours on a branch more alike than its other points?

    All take the points' places as given, and compare within compartments.

    Parameters
    ----------
    x : PointPattern
    mark : str
        A categorical mark, such as a spine's type, or a numeric one, such as its size. A numeric
        mark counts by its ranks. Points without a value are left out, and the statements say so.
    nsim : int
        The number of relabelled patterns for each test.
    seed, n_jobs, progress
        As for `envelope_test`.
    alpha : float
        The level of each test. The p-values are not adjusted for there being three.

    Returns
    -------
    DataFrame
        With the columns of `findings`.

    See Also
    --------
    findings, mark_correlation, Relabelled

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.datasets.dendrite()
    >>> sizes = x.root_distance / 100 + x.offset % 1
    >>> mark_findings(x.with_mark("size", sizes), "size", nsim=99).loc["trend", "found"].item()
    True
    """
    return table_of(answers(x, mark, Run(nsim, seed, n_jobs, progress), alpha), alpha)


def answers(x: PointPattern, mark: str | None, run: Run, alpha: float) -> dict[Finding, Answer]:
    """The answer to each question about the points, or about a mark if one is named."""
    check_pairs(x)
    check_between("alpha", alpha, 0, 1)
    check_count("nsim", run.nsim, least=0)
    if run.seed is not None:
        check_count("seed", run.seed, least=0)
    EnvelopeOptions("erl", alpha, "greater").check_size(run.nsim)
    if mark is None:
        return {one: one.test(x, run, alpha) for q in QUESTIONS if (one := q.finding)}
    scores = scores_of(x, mark)
    found = {one: one.test(scores, run, alpha) for q in QUESTIONS if (one := q.mark_finding)}
    if lacking := len(x) - len(scores.x):
        remark = f"This leaves out {count(lacking, 'point')} without a {mark}."
        return {k: one._replace(remarks=[*one.remarks, remark]) for k, one in found.items()}
    return found


def table_of(found: Mapping[Finding, Answer], alpha: float) -> pd.DataFrame:
    """The table of `findings`."""
    rows = [
        (one.p_value, one.is_found(alpha), one.effect, one.unit, one.statement(alpha))
        for one in found.values()
    ]
    columns = ["p_value", "found", "effect", "unit", "statement"]
    return StatementTable(rows, [finding.name for finding in found], columns)
