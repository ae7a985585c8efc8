"""Sizes, powers and coverage: python -m benchmarks.calibration [PART]...

The exit code is 1 if a test that should hold its level does not.
"""

import sys
import time

from benchmarks.calibration import (
    groups,
    intervals,
    marks,
    maxima,
    model_checks,
    questions,
    studies,
    verdicts,
)

PARTS = {
    part.__name__: part
    for part in (
        questions.profiles,
        questions.findings,
        marks.marks,
        verdicts.verdicts,
        verdicts.baselines,
        groups.groups,
        studies.own_rates,
        model_checks.size,
        intervals.coverage,
        model_checks.power,
        model_checks.misfit,
        model_checks.mean,
        model_checks.smooth,
        maxima.maxima,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {min(unknown)!r}; there are {', '.join(PARTS)}.")
    outcomes = []
    for name in sys.argv[1:] or PARTS:
        start = time.monotonic()
        outcomes.append(PARTS[name]())
        verdict = ", and FAILED" if outcomes[-1] is False else ""
        print(f"\nThe part {name} took {time.monotonic() - start:.0f} s{verdict}.", flush=True)
    sys.exit(False in outcomes)
