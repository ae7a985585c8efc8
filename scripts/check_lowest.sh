#!/bin/sh
# Run the quicker tests with each library at the lowest version that pyproject.toml allows.
set -eu
cd "$(dirname "$0")/.."
lowest=.venv/lowest

pins=$(.venv/bin/python - <<'END'
import sys, tomllib
with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
requirements = project["dependencies"] + project["optional-dependencies"]["geo"]
pins = dict(requirement.partition(",")[0].split(">=") for requirement in requirements)
if sys.version_info >= (3, 13):  # Earlier releases of these have no wheels for it.
    pins |= {"matplotlib": "3.9.2", "numpy": "2.1", "pandas": "2.2.3", "scipy": "1.14.1"}
print(*map("==".join, pins.items()))
END
)
[ -d $lowest ] || .venv/bin/python -m venv $lowest
# shellcheck disable=SC2086
$lowest/bin/python -m pip install --quiet $pins hypothesis pytest pytest-xdist
$lowest/bin/python -m pip install --quiet --no-deps --editable .

# A cache of its own, since another numba would replace the compiled code beside the source.
NUMBA_CACHE_DIR=$PWD/$lowest/cache $lowest/bin/python -m pytest -n 2 -q -m "not r and not get and not slow" "$@" \
    dlnr tests/geometry tests/io tests/models tests/plotting tests/test_*.py \
    tests/cli/test_commands.py::test_the_dendrite_analysis_without_r
