import pytest
from hypothesis import HealthCheck, settings

import dlnr

settings.register_profile(
    "dlnr",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("dlnr")


@pytest.fixture(scope="session")
def dendrite():
    return dlnr.datasets.dendrite()
