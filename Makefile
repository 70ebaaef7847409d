PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmark docs

demo: .venv/installed
	$(BIN)/pointsman demo
	@echo
	$(BIN)/pointsman advise kb/examples/disruption.yaml --no-audit
	@echo
	@echo "To run pointsman yourself: source $(BIN)/activate. Then pointsman serve opens the workbench."

test: .venv/installed-dev
	@.ci/install-browser
	$(BIN)/python -m compileall -q kb solvers inference pointsman  # or each process that a test starts would do it
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q --numprocesses=auto --maxprocesses=4 --dist=worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/oxlint pointsman/workbench/static

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks

docs: .venv/installed
	$(BIN)/python -m pointsman.text.reference > docs/reference.md

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	$(BIN)/python -m solvers.warming
	@touch $@ .venv/installed
