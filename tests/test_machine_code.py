"""The cache of compiled code, in a small package that is edited between two processes."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import dlnr

FILES = {
    "__init__.py": "",
    "constants.py": "WEIGHT = 2\n",
    "inner.py": (
        "from dlnr.compiled import compiled\nfrom sample.constants import WEIGHT\n\n"
        "@compiled\ndef weigh(x):\n    return WEIGHT * x\n"
    ),
    "outer.py": (
        "from dlnr.compiled import compiled\nfrom sample import inner\n\n"
        "@compiled\ndef total(x):\n    return inner.weigh(x) + 1\n"
    ),
}
RUN = "from sample.outer import total; print(total(10), sum(total.stats.cache_hits.values()))"
# Room for an index, but not for machine code, as on a disk that fills up between the two.
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000));"


@pytest.fixture
def package(tmp_path):
    (tmp_path / "sample").mkdir()
    for name, text in FILES.items():
        (tmp_path / "sample" / name).write_text(text)
    return tmp_path / "sample"


def run(package, prelude=""):
    """The result, and whether it came from the cache."""
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", prelude + RUN]
    printed = subprocess.check_output(command, cwd=package.parent, env=environment, text=True)
    return tuple(map(int, printed.split()))


def test_a_change_two_imports_away_reaches_the_caller(package):
    assert [run(package), run(package)] == [(21, False), (21, True)]
    (package / "constants.py").write_text("WEIGHT = 3\n")
    assert run(package) == (31, False)


def test_a_full_disk_stops_nothing_and_revives_no_old_code(package):
    assert run(package) == (21, False)
    (package / "constants.py").write_text("WEIGHT = 3\n")
    assert [run(package, FULL_DISK), run(package)] == [(31, False), (31, False)]


def test_a_damaged_cache_is_replaced(package):
    run(package)
    files = list(package.rglob("*.nb[ic]"))
    assert len(files) == 4
    for file in files:
        file.write_bytes(file.read_bytes()[:40])
    assert [run(package), run(package)] == [(21, False), (21, True)]


def test_the_package_imports_itself_only_in_the_form_that_the_stamp_follows():
    other_forms = re.compile(r"^(import dlnr|from \.)", re.MULTILINE)
    for path in (package := Path(dlnr.__file__).parent).rglob("*.py"):
        text = path.read_text("utf-8")
        # Only the command imports the report, so no stamp reaches it unless these two compile.
        if path.relative_to(package).parts[0] in ("report", "cli"):
            assert "dlnr.compiled" not in text, path
        else:
            assert not other_forms.search(text), path


CHANGES_OF_NUMBA = {
    "import": "del runtime.rtsys",
    "base class": "del caching.IndexDataCacheFile",
    "constructor": "caching.FunctionCache.__init__ = lambda self: None",
    "load": "caching.Cache._load_overload = lambda self: None",
    "save": "caching.Cache._save_overload = lambda self: None",
    "runtime": "runtime.rtsys = None",
}


@pytest.mark.parametrize("change", CHANGES_OF_NUMBA)
def test_a_change_in_numbas_private_cache_only_costs_a_compilation(package, change):
    # numba compiles once first, so that its own lazy imports do not meet the change.
    prelude = "import numba; numba.njit(lambda: 0)(); from numba.core import caching, runtime;"
    prelude += CHANGES_OF_NUMBA[change] + ";"
    assert [run(package, prelude), run(package, prelude)] == [(21, False)] * 2


def test_a_cache_that_would_ignore_the_stamp_is_not_used(package):
    renamed = (
        "import inspect; from numba.core import caching;"
        "exec(inspect.getsource(caching).replace('._cache_file', '._files'), vars(caching));"
    )
    assert run(package, renamed) == (21, False)
    (package / "constants.py").write_text("WEIGHT = 3\n")
    assert run(package, renamed) == (31, False)
