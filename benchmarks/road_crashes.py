"""Hot spots of road crashes under raster covariates: python benchmarks/road_crashes.py [NSIM]

The 7,700 crashes are the data set `roadcrash` of the R package GET, which must be installed. They
come from the Police of the Czech Republic, by way of Mrkvička, Kraft, Blažek and Myllymäki (2023).
GET's own analysis smooths in the plane and controls the false discovery rate. This one smooths
along the roads and controls the chance of any false hot spot. All times are processor times.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from timing import duration, header, row

import dlnr
from dlnr.r.session import high_level

SIGMA, NAMES = 250, ["Traffic", "ForestDensity", "BuildingDensity"]


def timed(label: str, task: Callable[[], Any]) -> Any:
    """Run a task, and print its time."""
    start = time.process_time()
    result = task()
    row(label, duration(time.process_time() - start))
    return result


def main(nsim: int) -> None:
    """Fit, test, and compare with spatstat."""
    r = high_level().r
    r["source"](str(Path(__file__).with_suffix(".R")))
    x = dlnr.r.from_lpp(r("crashes"))
    header("Step", "Time")
    maps = timed(
        "Three rasters",
        lambda: {name: dlnr.raster_covariate(x.network, r(f"maps${name}")) for name in NAMES},
    )
    fit = timed("`fit`", lambda: dlnr.fit(dlnr.Poisson(dlnr.LogLinear(maps)), x))
    spots = timed(
        f"`hot_spots`, {nsim} simulations", lambda: dlnr.hot_spots(x, SIGMA, fit, nsim, n_jobs=1)
    )
    coefficients = {"dlnr": fit.estimates, "stderr": list(fit.stderr.values())}
    for nd in 1000, 300_000:
        timed(f"`lppm`, nd = {nd:,}", lambda nd=nd: r(f"model <- fit_with({nd})"))
        coefficients[f"lppm, nd = {nd:,}"] = list(r("coef(model)"))
    theirs = timed("`density.lpp`", lambda: dlnr.r.density(x, SIGMA))
    counts = timed(
        "`rpoislpp`, 3 simulations",
        lambda: r("set.seed(1); sapply(rpoislpp(predict(model), nsim = 3), npoints)"),
    )
    print(f"\n{x}\n{fit.summary()}\n{spots}")
    table = spots.to_frame()
    print(
        f"They hold {table['points'].sum():,} crashes on a length of {table['length'].sum():,.0f}."
    )
    print(pd.DataFrame(coefficients, fit.estimated).to_string(float_format="{:.6g}".format))
    errors = np.abs(spots.density(theirs.places) - theirs.values)
    print(
        f"The densities differ by {errors.sum() / theirs.values.sum():.2%} on average, and by at "
        f"most {errors.max() / theirs.values.max():.2%} of the highest."
    )
    ours = [len(dlnr.simulate(fit, x.network, seed=seed)) for seed in range(3)]
    print(f"Simulated crashes: {ours}, and {list(counts)} in R.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 999)
