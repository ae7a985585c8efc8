"""A fit ends within a counted amount of work, and Cox fits find their maximum well within it."""

import numpy as np
import pytest

import dlnr
from dlnr.geometry.cut import cut_at_points
from dlnr.inference import budget
from dlnr.inference.fitting import estimate, estimate_in_full
from dlnr.inference.newton import Bounds, maximise
from dlnr.models.numerics.field.likelihood import Field
from tests.strategies import line


@pytest.fixture
def cox_costs(monkeypatch):
    """The cost of each evaluation of a Cox likelihood."""
    costs, score = [], Field.score
    monkeypatch.setattr(Field, "score", lambda f, cut: costs.append(f.cost(cut)) or score(f, cut))
    return costs


def cell_with_a_bare_start(seed):
    """Independent points on dendrites that fork early, with next to none near the soma."""
    rng, edges, lengths = np.random.default_rng(seed), [], []

    def grow(vertex, depth):
        is_tip = depth >= 3 or (depth >= 1 and rng.random() < 0.3)
        edges.append([vertex, end := len(edges) + 1])
        lengths.append(rng.gamma(4, 110 / 4) if is_tip else rng.gamma(2, 9))
        for _ in range(0 if is_tip else 2):
            grow(end, depth + 1)

    for _ in range(rng.integers(5, 9)):
        grow(0, 0)

    def hump(u):
        d = u.root_distance
        return np.exp(-np.maximum(d - 70, 0) / 300) / (1 + np.exp((40 - d) / 8))

    return dlnr.simulate(dlnr.Poisson(hump), dlnr.Network(None, edges, lengths), seed=seed)


def test_a_bare_start_neither_stalls_a_cox_fit_nor_moves_its_maximum(cox_costs, monkeypatch):
    monkeypatch.setattr(budget, "EVALUATIONS", 100)
    x = cell_with_a_bare_start(0)
    found = estimate(dlnr.Cox(), [x])
    assert found.status == "converged"
    assert len(cox_costs) < 150
    for name, value in found.params.items():
        for step in (-found.stderr[name], found.stderr[name]):
            beside = found.model.with_values({name: value + step / 2})
            assert dlnr.log_likelihood(beside, x) < found.log_likelihood


def test_a_weak_field_of_long_range_is_found_beside_repulsion():
    """From a strong field, Newton's first step lands on sigma 0, where the gradient vanishes."""
    wave = dlnr.Poisson(lambda u: 1.3 + 0.25 * np.sin(u.offset / 200))
    x = dlnr.simulate(dlnr.Refractory(wave, 0.3, 1.5), line(4000))
    witness = dlnr.log_likelihood(dlnr.Cox(len(x) / 4000, 0.1, 0.005), x)
    assert witness > estimate(dlnr.Poisson(), [x]).log_likelihood + 2
    assert estimate(dlnr.Cox(), [x]).log_likelihood >= witness


def test_a_few_tied_points_do_not_draw_a_large_fit_into_costly_short_ranges(cox_costs):
    x = dlnr.simulate(dlnr.Refractory(dlnr.Cox(1.3, 0.2, 0.02), 0.3, 1.5), line(4500))
    x = dlnr.PointPattern(x.network, 0, np.append(x.offset, x.offset[::80]))
    assert estimate(dlnr.Refractory(dlnr.Cox()), [x]).status == "converged"
    assert sum(cox_costs) < budget.COST * 5000 / 4


@pytest.mark.parametrize("each", [(), ("mu",), ("mu", "kappa")])
def test_a_fit_that_runs_out_of_evaluations_has_not_converged(dendrite, monkeypatch, each):
    calls, score = [], dlnr.Hawkes.score
    monkeypatch.setattr(dlnr.Hawkes, "score", lambda m, cut: calls.append(1) or score(m, cut))
    monkeypatch.setattr(budget, "EVALUATIONS", 1)
    patterns = [dendrite, dendrite[::2]]
    found = estimate_in_full(dlnr.Hawkes(), patterns, None, each)
    assert found.status == "not converged"
    assert len(calls) <= (1 + 5 * len(each)) * 4 * 2 + 2 * len(each) * 2
    assert np.isnan(found.covariance).all()
    assert found.log_likelihood == dlnr.log_likelihood(found, patterns)


def test_a_cox_fit_that_runs_out_of_arithmetic_has_not_converged(dendrite, cox_costs, monkeypatch):
    monkeypatch.setattr(budget, "COST", 200)
    model = dlnr.Refractory(dlnr.Cox())
    monkeypatch.setattr(Field, "log_likelihood", lambda field, cut: 0.0)
    assert estimate(model, [dendrite]).status == "not converged"
    assert 0 < sum(cox_costs) <= 200 * 5000


def test_a_profile_that_runs_out_of_evaluations_warns(dendrite, monkeypatch):
    found = dlnr.fit(dlnr.Hawkes(), dendrite)
    monkeypatch.setattr(budget, "EVALUATIONS", 1)
    with pytest.warns(dlnr.DlnrWarning, match="limit on work"):
        dlnr.profile_intervals(found, "alpha")


@pytest.mark.parametrize(("jump", "end"), [(0.3, 1.0), (5.0, 0.5)])
def test_newtons_method_steps_across_a_small_jump_and_stops_soon_at_a_large_one(jump, end):
    calls = []

    def function(z):
        calls.append(z)
        return -((z[0] - 1) ** 2) / 2 - jump * (z[0] > 0.5), 1 - z

    everywhere = Bounds(np.array([-np.inf]), np.array([np.inf]))
    optimum = maximise(function, np.array([0.4]), everywhere, noise_level=0.01)
    assert optimum.position[0] == pytest.approx(end, abs=0.02)
    assert optimum.converged == (end == 1)
    assert len(calls) < 60


def test_the_cost_of_an_evaluation_follows_its_mesh(dendrite):
    cut = cut_at_points(dendrite)
    slow, fast = (dlnr.Refractory(dlnr.Cox(0.3, 0.7, k), 0.5, 1).hidden_rate() for k in (0.05, 5))
    assert fast.cost(cut) > 10 * slow.cost(cut)
