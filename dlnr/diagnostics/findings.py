"""What a pattern shows, before any model is fitted."""

import pandas as pd

from dlnr.checks import check_between, check_count
from dlnr.diagnostics.questions.question import Answer
from dlnr.diagnostics.questions.registry import QUESTIONS
from dlnr.diagnostics.significance.ranking import EnvelopeOptions
from dlnr.diagnostics.summaries.summary import check_pairs
from dlnr.display import StatementTable
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Run
from dlnr.phrases import p_phrase


def findings(
    x: PointPattern,
    nsim: int = 999,
    seed: int | None = 1,
    n_jobs: int = -1,
    *,
    alpha: float = 0.05,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Four questions about a pattern, each tested in a way that allows for the others.

    - ``"trend"``: does the rate change with the distance from the root? This allows for uneven
      branches and for clustering.
    - ``"branches_differ"``: do the branches, the joined edges, differ in density more than Poisson
      counts around a trend would? Clustering can cause this too.
    - ``"clusters"``: do points cluster within branches, whatever their rates and a trend?
    - ``"repels"``: do points keep their distance at short range, whatever happens farther off?

    The last two tests are exact. None says why points lie as they do: clustering may come from
    excitation, from a rate that varies, or from common causes.

    Parameters
    ----------
    x : PointPattern
    nsim, seed, n_jobs, progress
        As for `envelope_test`.
    alpha : float
        The level of each test. The p-values are not adjusted for there being four.

    Returns
    -------
    DataFrame
        For each question: the ``p_value``, whether it is ``found`` at the level, an ``effect`` with
        its ``unit``, and a ``statement`` in words. A question that the data cannot be asked, such
        as whether one branch differs from others, has the p-value NaN.

    Examples
    --------
    >>> import dlnr
    >>> findings(dlnr.datasets.dendrite())["found"].to_dict()
    {'trend': False, 'branches_differ': True, 'clusters': True, 'repels': True}
    """
    check_pairs(x)
    check_between("alpha", alpha, 0, 1)
    check_count("nsim", nsim, least=0)
    if seed is not None:
        check_count("seed", seed, least=0)
    EnvelopeOptions("erl", alpha, "greater").check_size(nsim)
    run = Run(nsim, seed, n_jobs, progress)
    asked = [question.finding for question in QUESTIONS if question.finding]
    rows = [_row(finding.test(x, run, alpha), alpha) for finding in asked]
    return StatementTable(rows, index=[finding.name for finding in asked])


def _row(answer: Answer, alpha: float) -> dict[str, object]:
    found = bool(answer.p_value <= alpha * (1 + 1e-12))
    statement = answer.if_found if found else answer.if_not
    return {
        "p_value": answer.p_value,
        "found": found,
        "effect": answer.effect,
        "unit": answer.unit,
        "statement": statement
        if pd.isna(answer.p_value)
        else f"{statement} ({p_phrase(answer.p_value)}).",
    }
