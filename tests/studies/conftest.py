import warnings
from pathlib import Path

import pytest

import dlnr


@pytest.fixture(scope="session")
def cases():
    """Small made-up studies, each after a kind of real one."""
    return Path(__file__).parent / "cases"


@pytest.fixture(scope="session")
def read():
    """`read_study` in one process. Its warnings are in the study's `problems`."""

    def read(table, *labels, **options):
        with warnings.catch_warnings(action="ignore", category=dlnr.DlnrWarning):
            return dlnr.read_study(table, *labels, n_jobs=1, **options)

    return read
