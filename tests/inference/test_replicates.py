import joblib
import pytest
from numpy.testing import assert_array_equal

import dlnr
from tests.strategies import line


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_every_backend_of_joblib_gives_the_same_simulations(backend):
    x = dlnr.simulate(dlnr.Poisson(2), line(20))
    alone = dlnr.envelope_test(x, nsim=39, kind="erl", n_jobs=1)
    with joblib.parallel_config(backend):
        shared = dlnr.envelope_test(x, nsim=39, kind="erl", n_jobs=2)
    assert_array_equal(shared.simulated, alone.simulated)
