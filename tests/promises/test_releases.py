"""Nothing that a release offered has gone. Additions pass."""

from pathlib import Path

import pytest

import dlnr
from tests.promises import interface

RECORDS = sorted(Path(__file__).parent.glob("*.txt"))
PROMISED = {line for record in RECORDS for line in record.read_text("utf-8").splitlines()}


def broken():
    promised = {line for line in PROMISED if not line.startswith("--json")}
    return sorted(promised - {*interface.library(every_result=True), *interface.flags()})


def test_released_names_arguments_and_flags_remain():
    assert broken() == []


@pytest.mark.r
@pytest.mark.parametrize("command", interface.COMMANDS)
def test_released_json_keys_files_and_columns_remain(command):
    promised = {line for line in PROMISED if line.startswith(f"--json of {command}: ")}
    assert promised
    assert sorted(promised - set(interface.json_keys(command))) == []


@pytest.mark.parametrize(
    ("changed", "lost"),
    [
        (lambda x, y=None, directed=False, more=1: 0, None),
        (lambda x, y=None: 0, "distances takes directed="),
        (lambda x, directed=False, y=None: 0, "distances takes y at 1"),
        (lambda x, y=None, directed=True: 0, "distances has the default directed=False"),
        (lambda x, y=None, directed=False, *, more: 0, "distances requires only (x)"),
    ],
)
def test_a_break_is_noticed_and_an_addition_is_not(monkeypatch, changed, lost):
    monkeypatch.setattr(dlnr, "distances", changed)
    assert lost in broken() if lost else not broken()
