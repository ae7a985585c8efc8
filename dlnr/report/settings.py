"""The choices of an analysis."""

from dataclasses import asdict, dataclass
from typing import Any

from dlnr.checks import check_between, check_choice, check_count
from dlnr.diagnostics.significance.monte_carlo import checked_options
from dlnr.inference.replicates import Run, check_workers
from dlnr.report.catalogue import check_name


@dataclass(frozen=True)
class Settings:
    """The arguments of `analyse` that its steps use. None leaves one to the size of the data."""

    models: tuple[str, ...]
    mark: str
    nsim: int | None
    rmax: float | None
    kind: str | None
    alpha: float
    refit: bool
    rivals: bool
    engine: str
    seed: int | None
    n_jobs: int
    progress: bool | None

    def __post_init__(self) -> None:
        for name in self.models or [None]:
            check_name(name)
        check_choice("`engine=`", self.engine, ["built-in", "r"])
        nsim = 4999 if self.nsim is None else self.nsim
        checked_options(self.kind or "rank", self.alpha, "two.sided", nsim)
        check_workers(self.n_jobs)
        if self.seed is not None:
            check_count("`seed=`", self.seed, least=0)
        if self.rmax is not None:
            check_between("`rmax=`", self.rmax, 0)

    @property
    def asked_mark(self) -> str | None:
        """The mark, or None where the default leaves it to the data."""
        return None if self.mark == "type" else self.mark

    def run(self, nsim: int) -> Run:
        """How to run this many simulations."""
        return Run(nsim, self.seed, self.n_jobs, self.progress)

    def that_matter(self) -> dict[str, Any]:
        """The settings on which the results depend."""
        return {k: v for k, v in asdict(self).items() if k not in ("n_jobs", "progress")}
