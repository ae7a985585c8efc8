import os
from functools import cache

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import dlnr
from dlnr.r.session import high_level

matplotlib.use("Agg")
settings.register_profile(
    "dlnr",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("dlnr")

installation = cache(dlnr.r.doctor)


def pytest_runtest_setup(item):
    needs_get = item.get_closest_marker("get")
    if not (needs_get or item.get_closest_marker("r")):
        return
    if not installation().has_spatstat:
        if os.environ.get("DLNR_REQUIRE_R"):
            pytest.fail(f"R and spatstat are required here:\n{installation()}", pytrace=False)
        pytest.skip("needs R, spatstat and rpy2; see `dlnr doctor`")
    if needs_get and not installation().has_get:
        pytest.skip('needs the R package GET: install.packages("GET")')
    high_level()  # Left to a test's own import, rpy2 would change the library path of later tests.


@pytest.fixture(scope="session")
def dendrite():
    return dlnr.datasets.dendrite()


@pytest.fixture(scope="session")
def hawkes(dendrite):
    return dlnr.fit(dlnr.Hawkes(), dendrite)


@pytest.fixture
def without_r(monkeypatch):
    monkeypatch.setenv("R_HOME", "/nonexistent")
