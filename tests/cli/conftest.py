import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from dlnr.cli import main

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder with the example data."""
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        with pytest.raises(SystemExit) as ending:
            main(line.split())
        out, err = capsys.readouterr()
        assert ending.value.code == code, err
        return SimpleNamespace(out=out, err=err, text=" ".join(out.split()))

    return run
