#!/bin/sh
# Run the quicker tests with each library at the lowest version that pyproject.toml allows.
set -eu
cd "$(dirname "$0")/.."
lowest=.venv/lowest

pins=$(.venv/bin/python - <<'END'
import tomllib
with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["geo"]:
    print(requirement.partition(",")[0].replace(">=", "=="))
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
