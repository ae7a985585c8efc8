"""Mark the docstring examples of `dlnr.r`, so that they skip where R or GET is missing."""

import pytest

from tests import conftest

NEED_GET = "dlnr.r.envelopes."


def pytest_itemcollected(item: pytest.Item) -> None:
    if isinstance(item, pytest.DoctestItem) and item.name.startswith("dlnr.r."):
        item.add_marker("get" if item.name.startswith(NEED_GET) else "r")


def pytest_runtest_setup(item: pytest.Item) -> None:
    if isinstance(item, pytest.DoctestItem):  # These lie outside the reach of tests/conftest.py.
        conftest.pytest_runtest_setup(item)
