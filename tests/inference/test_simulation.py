from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import dlnr
from tests.strategies import diamonds, line, random_network
from tests.zoo import ZOO

both_methods = pytest.mark.parametrize("method", ["inverse", "ogata"])
# With about a hundred such tests, a correct simulator fails one of them once in a hundred seeds.
LEVEL = 1e-4


@both_methods
@pytest.mark.parametrize("name", ZOO)
def test_residuals_under_the_true_model_are_unit_rate_poisson(name, method):
    model, rng = ZOO[name].model, np.random.default_rng(5)
    network = random_network(rng, "merging", 10)
    is_compiled = model.sampler(network, method) is not None
    runs = [dlnr.simulate(model, network, method, rng) for _ in range(250 if is_compiled else 40)]
    stretched = [dlnr.residuals(model, x) for x in runs]
    for key in stretched[0] if isinstance(stretched[0], dict) else [None]:
        sample = [one if key is None else one[key] for one in stretched]
        assert dlnr.gap_test(sample).p_value > LEVEL
        # On each edge, the count less the integral is a martingale.
        counts = sum(np.bincount(x.edge, minlength=network.n_edges) for x in sample)
        expected = sum(x.network.lengths for x in sample)
        assert stats.chi2.sf(((counts - expected) ** 2 / expected).sum(), len(counts)) > LEVEL


@dataclass(frozen=True)
class Rising(dlnr.Model):
    slack: float = 1.0

    def intensity(self, history, t):
        return np.exp(history.offset + t - 3)

    def bound(self, history):
        return self.slack * np.exp(history.offset + 0.5 - 3), 0.5


@pytest.mark.parametrize("model", [Rising(), dlnr.SelfCorrecting(1, 0, baseline=-3)])
def test_thinning_tests_the_look_ahead_before_the_edges_end(model):
    rng, mean = np.random.default_rng(1), np.exp(3) - np.exp(-3)  # The other order gives 1.8.
    counts = [len(dlnr.simulate(model, line(6), "ogata", rng)) for _ in range(400)]
    assert abs(np.mean(counts) - mean) < 4 * np.sqrt(mean / 400)


def test_a_bound_that_does_not_hold_is_an_error():
    with pytest.raises(dlnr.DlnrError, match="above the bound"):
        dlnr.simulate(Rising(slack=0.7), line(8), "ogata")


@both_methods
def test_the_mean_count_of_a_hawkes_process_has_its_closed_form(method):
    model, rng = dlnr.Hawkes(1, 0.6, dlnr.Exponential(2)), np.random.default_rng(1)
    counts = [len(dlnr.simulate(model, line(5), method, rng)) for _ in range(4000)]
    mean = 5 / 0.4 - 0.6 / (2 * 0.4**2) * (1 - np.exp(-2 * 0.4 * 5))
    assert stats.ttest_1samp(counts, mean).pvalue > LEVEL


@both_methods
@pytest.mark.parametrize(
    ("model", "limit"),
    [
        (dlnr.Hawkes(1, 3, dlnr.Exponential(5)), None),
        (dlnr.Hawkes(1, 3, dlnr.Gamma(2, 5)), 2000),
        (dlnr.NonlinearHawkes(0, 2, dlnr.Exponential(1)), None),
        (dlnr.NonlinearHawkes(0, 2, dlnr.Gamma(1, 1)), None),
        (dlnr.SelfCorrecting(1, 0), 10_000),
        (dlnr.Poisson(1e30), None),
    ],
)
def test_an_exploding_process_stops_with_the_cause(model, limit, method):
    with pytest.raises(dlnr.ExplosionError, match=r"explodes.*limit of [\d,]+ points"):
        dlnr.simulate(model, line(100), method, max_points=limit)


def test_thinning_says_when_it_cannot_work():
    with pytest.raises(dlnr.DlnrError, match="no finite bound"):
        dlnr.simulate(dlnr.Hawkes(1, 0.5, dlnr.Gamma(0.5, 1)), line(20), "ogata")


def test_a_kernel_that_is_infinite_at_zero_can_be_inverted():
    model = dlnr.Hawkes(1, 0.5, dlnr.Gamma(0.5, 1), "split")
    x = dlnr.simulate(model, diamonds(200))
    assert dlnr.gap_test(dlnr.residuals(model, x)).p_value > LEVEL


def test_the_seed_decides_the_pattern():
    model, network = ZOO["multitype"].model, diamonds(20)
    first, again, other = (dlnr.simulate(model, network, seed=seed) for seed in (3, 3, 4))
    assert first == again != other


@pytest.mark.parametrize("name", ZOO)
def test_a_pattern_without_points_has_a_likelihood(name):
    model = ZOO[name].model
    x = dlnr.simulate(model, line(1e-9))
    assert len(x) == 0
    assert dlnr.log_likelihood(model, x) == pytest.approx(-1e-9 * dlnr.intensity(model, x, 0, 0)[0])
