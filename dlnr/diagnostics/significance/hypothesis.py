"""The result of a test with one statistic."""

from dataclasses import dataclass

from dlnr.phrases import p_phrase


@dataclass(frozen=True, eq=False, repr=False)
class HypothesisTest:
    """A test's `method`, `statistic` and `p_value`, and the `engine` that computed them."""

    method: str
    statistic: float
    p_value: float
    engine: str

    def __repr__(self) -> str:
        numbers = f"statistic {self.statistic:.4g}, {p_phrase(self.p_value)}"
        return f"<{self.method}: {numbers}, {self.engine}>"
