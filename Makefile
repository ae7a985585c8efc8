# Each target first sets up what it needs; see scripts/setup.sh.
PYTHON ?= python3
export PYTHON
BIN = .venv/bin

.PHONY: run test test-slow lint docs wheel lowest benchmarks calibrate

run:
	@sh scripts/setup.sh
	$(BIN)/dlnr analyse dendrite --out report

test:
	@sh scripts/setup.sh dev
	$(BIN)/pytest -n 2 -m "not slow"

test-slow:
	@sh scripts/setup.sh dev
	$(BIN)/pytest -n 2 -m slow

lint:
	@sh scripts/setup.sh dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs:
	@sh scripts/setup.sh dev
	$(BIN)/mkdocs build --strict

wheel:
	@sh scripts/setup.sh dev
	sh scripts/check_wheel.sh

lowest:
	@sh scripts/setup.sh dev
	sh scripts/check_lowest.sh

benchmarks:
	@sh scripts/setup.sh benchmarks
	for name in release diagnostics density hawkes rivals scale reading studies; do \
		$(BIN)/python benchmarks/$$name.py || exit; \
	done

calibrate:
	@sh scripts/setup.sh
	$(BIN)/python -m benchmarks.calibration
