"""The result of a test with one statistic."""

from dataclasses import dataclass

from dlnr.phrases import p_phrase


@dataclass(frozen=True, eq=False, repr=False)
class HypothesisTest:
    """The result of a test with one statistic.

    Parameters
    ----------
    method : str
        The name of the test.
    statistic : float
        The observed value of the test statistic.
    p_value : float
        The probability of a statistic at least as extreme under the null hypothesis.
    engine : str
        What computed it: "built-in" or "R".

    See Also
    --------
    gap_test, likelihood_ratio_test, Envelope

    Examples
    --------
    >>> import dlnr
    >>> dlnr.gap_test(dlnr.fit(dlnr.Poisson(), dlnr.datasets.dendrite())).method
    'Gap test'
    """

    method: str
    statistic: float
    p_value: float
    engine: str

    def __repr__(self) -> str:
        numbers = f"statistic {self.statistic:.4g}, {p_phrase(self.p_value)}"
        return f"<{self.method}: {numbers}, {self.engine}>"
