from pathlib import Path

import pytest

from dlnr.io.read import read_data


@pytest.fixture(scope="session")
def data():
    return Path(__file__).parents[2] / "data"


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="session")
def cases():
    """Small made-up inputs, each after a kind of real file."""
    return Path(__file__).parent / "cases"


@pytest.fixture(scope="session")
def read_case(cases):
    def read_case(folder, *names, **options):
        return read_data(*(cases / folder / name for name in names), **options)

    return read_case
