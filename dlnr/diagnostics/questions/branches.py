"""Do branches differ in density, at equal distances from the root?

If the rate depends on the distance alone, each point is equally likely on every branch of its
compartment that passes its distance. So the test deals the points out anew, and is exact.
"""

import numpy as np
from scipy import special

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled
from dlnr.diagnostics.questions.numerics.artefacts import twigs
from dlnr.diagnostics.questions.numerics.branches import Sweep, branches_of, points_of, sweep_of
from dlnr.diagnostics.questions.question import (
    Answer,
    Chart,
    Finding,
    Question,
    unanswerable,
    upper_p_value,
)
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Run, replicate_rows
from dlnr.phrases import amount, per


def _answer(x: PointPattern, run: Run, alpha: float) -> Answer:
    sweep, branches = sweep_of(x), branches_of(x.network)
    size = len(branches.length)
    if size == 1:
        return unanswerable("There is only one branch, so none can differ from another.")
    if not (movable := (1 - 1 / sweep.choices).sum()):
        return unanswerable("No two branches with points pass the same distance from the root.")
    counts, expected = np.bincount(points_of(x).branch, minlength=size), expected_counts(sweep)
    inverse = np.divide(1, expected, out=np.zeros(size), where=expected > 1e-9)

    def excess(counts: Ints) -> Floats:
        """Pearson's statistic less each count over its mean, which tiny branches do not swamp."""
        return (((counts - expected) ** 2 - counts) * inverse).sum(axis=-1)

    def dealt(uniforms: Floats) -> Floats:
        return excess(np.array([dealt_counts(*sweep, size, row) for row in uniforms]))

    drawn = replicate_rows(lambda rng: rng.random(len(x)), dealt, len(x) + size, run, "Dealing")
    values = np.append(excess(counts), drawn)
    # Rates with a coefficient of variation c add c² to the statistic for each point that can move.
    variation = np.sqrt(max(values[0] - values[1:].mean(), 0) / movable)
    rate, unit = len(x) / x.network.total_length, per(x.network.unit)
    p_value, among = upper_p_value(values), " of one compartment" * (len(branches.names) > 1)
    evidence = (
        f"at equal distances from the root, their rates have a standard deviation of about "
        f"{variation:.0%} of their mean, which overall is {amount(rate, unit)}"
    )
    return Answer(
        p_value=p_value,
        effect=variation * rate,
        unit=f"standard deviation of the branches' rates, {unit}",
        claim=f"branches{among} differ in density",
        evidence=evidence if p_value <= alpha else "",
        other_causes=["Clustering can cause this too.", *twigs(x)],
        chart=lambda: _chart(counts, expected, alpha),
    )


def expected_counts(sweep: Sweep) -> Floats:
    """Each branch's mean number of points when they are dealt out anew."""
    shares = np.zeros(len(sweep.change))
    shares[sweep.is_point] = 1 / sweep.choices
    return np.bincount(sweep.branch, -sweep.change * shares.cumsum()).astype(float)


@compiled
def dealt_counts(change: Ints, branch: Ints, size: int, uniform: Floats) -> Ints:
    """The branches' counts, after each point has gone to a random one that passes its distance."""
    counts, passing, slot = np.zeros((3, size), np.int64)
    n_passing = point = 0
    for k in range(len(change)):
        if change[k] == 0:
            counts[passing[int(uniform[point] * n_passing)]] += 1
            point += 1
        elif change[k] > 0:
            passing[n_passing], slot[branch[k]] = branch[k], n_passing
            n_passing += 1
        else:
            n_passing -= 1
            last = passing[n_passing]
            passing[slot[branch[k]]], slot[last] = last, slot[branch[k]]
    return counts


def _chart(counts: Ints, expected: Floats, alpha: float) -> Chart:
    least = min(1.0, float(np.median(expected[expected > 1e-9])))
    counts, expected = counts[expected >= least], expected[expected >= least]

    def limits(mean: Floats) -> tuple[Floats, Floats]:
        return special.pdtrik(alpha / 2, mean), special.pdtrik(1 - alpha / 2, mean) + 1

    at = np.geomspace(0.9 * expected.min(), 1.1 * expected.max(), 50)
    (lower, upper), (low, high) = limits(at), limits(expected)
    return Chart(
        x=expected,
        y=counts / expected,
        outside=(counts < low) | (counts > high),
        band=np.array([at, lower / at, np.ones(len(at)), upper / at]),
        labels=(
            "points to expect on the branch",
            "its rate, relative to all\nat the same distances",
        ),
        units=(None, None),
        caption=f"A dot for each branch with {least:.2g} or more points to expect. By chance, at "
        f"most {100 * alpha:g}% of them would lie outside the band.",
        x_scale="log",
    )


QUESTION = Question(Finding("branches_differ", "Do branches differ in density?", _answer))
