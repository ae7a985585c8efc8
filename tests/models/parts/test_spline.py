import numpy as np
import pytest
from numpy.testing import assert_allclose

import dlnr
from benchmarks.calibration import cells
from tests.strategies import line

KNOTS = [0, 30, 80, 400]


@pytest.fixture(scope="module")
def cell():
    rng = np.random.default_rng(1)
    return cells.draw(cells.pyramidal(rng), 0.4, [cells.hump], rng)


def test_a_spline_fits_as_its_hinges_do(cell):
    hinges = {f"h{k}": lambda u, k=k: np.clip(u.root_distance, k, 400) for k in KNOTS[:-1]}
    spline, other = (
        dlnr.fit(dlnr.Poisson(dlnr.LogLinear(terms)), cell)
        for terms in (
            [dlnr.Spline("distance", KNOTS), "compartment"],
            hinges | {"c": "compartment"},
        )
    )
    assert spline.log_likelihood == pytest.approx(other.log_likelihood, abs=1e-6)
    rate = dlnr.intensity(spline, cell, cell.edge, cell.offset)
    assert_allclose(rate, dlnr.intensity(other, cell, cell.edge, cell.offset), 1e-4)


def test_a_coefficient_is_the_log_rate_relative_to_the_middle_knot():
    x = dlnr.PointPattern(line(400), 0, np.linspace(1, 20, 50) ** 2)
    fit = dlnr.fit(dlnr.Poisson(dlnr.LogLinear(dlnr.Spline("distance", KNOTS))), x)
    logs = np.log(dlnr.intensity(fit, x, 0, KNOTS))
    assert_allclose([fit.params[f"distance@{k}"] for k in (0, 80, 400)], logs[[0, 2, 3]] - logs[1])


@pytest.mark.parametrize("kind", [dlnr.Poisson, dlnr.Hawkes])
def test_automatic_knots_follow_a_bare_start_and_are_saved(cell, kind, tmp_path):
    model = kind(dlnr.LogLinear([dlnr.Spline("distance"), "compartment"]))
    fit = dlnr.fit(model, cell[cell.root_distance > 30])
    assert len([name for name in fit.params if "@" in name]) == 7
    assert fit.converged
    for k, one in enumerate([model, fit]):
        dlnr.save(one, tmp_path / f"{k}.dlnr")
    assert dlnr.load(tmp_path / "0.dlnr") == model
    loaded = dlnr.load(tmp_path / "1.dlnr")
    assert dlnr.log_likelihood(loaded, loaded.pattern) == pytest.approx(fit.log_likelihood)
    assert (dlnr.simulate(loaded, cell.network).root_distance < 15).sum() <= 2
    assert dlnr.plot(loaded).collections


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda x: dlnr.Spline("distance", [3, 1]), "increasing"),
        (lambda x: dlnr.Spline("distance", 1), "at least 2"),
        (lambda x: dlnr.Spline(3), "a name or a function"),
        (lambda x: dlnr.Spline("distance")(x), "several covariates"),
        (lambda x: dlnr.LogLinear(dlnr.Spline("compartment")).for_data([x]), "numbers"),
    ],
)
def test_a_mistake_is_explained(cell, make, message):
    with pytest.raises(dlnr.InputError, match=message):
        make(cell)
