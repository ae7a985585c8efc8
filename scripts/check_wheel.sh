#!/bin/sh
# Build the wheel from the sdist, and run the analysis from it: outside the checkout, without rpy2.
set -eu
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

.venv/bin/python -m build --outdir "$scratch/dist" . >/dev/null
.venv/bin/python -m venv "$scratch/env"
cd "$scratch"
env/bin/pip install --quiet dist/*.whl
env/bin/dlnr analyse dendrite --nsim 199 --out report
grep -q "R is not available" report/report.html
for file in py.typed __init__.pyi r/scripts/session.R datasets/dendrite_tables/CREDIT.md; do
    ls env/lib/python3*/site-packages/dlnr/$file >/dev/null
done
echo "The wheel works."
