import joblib
import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_array_equal

import dlnr
from dlnr.inference.replicates import Seeds
from tests.strategies import line, patterns


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_every_backend_of_joblib_gives_the_same_simulations(backend):
    x = dlnr.simulate(dlnr.Poisson(2), line(20))
    alone = dlnr.envelope_test(x, nsim=39, kind="erl", n_jobs=1)
    with joblib.parallel_config(backend):
        shared = dlnr.envelope_test(x, nsim=39, kind="erl", n_jobs=2)
    assert_array_equal(shared.simulated, alone.simulated)


@settings(max_examples=25)
@given(patterns())
def test_k_in_batches_is_k_of_each_pattern_alone(x):
    r, null = (
        np.linspace(0, x.network.total_length / 3, 9),
        dlnr.Poisson(9 / x.network.total_length),
    )
    x = dlnr.PointPattern(x.network, 0, x.network.lengths[0] * np.array([0.2, 0.5]))
    batched, alone = (
        dlnr.envelope_test(x, null, statistic, r, nsim=39, kind="erl", n_jobs=1).simulated
        for statistic in (dlnr.k_function, lambda y, r: dlnr.k_function(y, r))
    )
    assert_array_equal(batched, alone)


def test_findings_do_not_depend_on_the_batches(dendrite, monkeypatch):
    def p_values():
        tables = dlnr.findings(dendrite, 39), dlnr.mark_findings(dendrite, "type", 39)
        return [table["p_value"].tolist() for table in tables]

    usual = p_values()
    monkeypatch.setattr("dlnr.inference.replicates._MOST_VALUES", 1)
    assert p_values() == usual


def test_a_reset_generator_draws_what_a_fresh_one_does():
    def draw(rng):  # An odd number of small integers leaves half a word in the generator.
        return np.append(rng.integers(2, size=3), rng.random(2))

    seeds = Seeds(7, range(3, 9))
    assert_array_equal(seeds.draws(draw), [draw(rng) for rng in seeds.generators()])
