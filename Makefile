# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
export PLAYWRIGHT_BROWSERS_PATH := $(abspath .venv/browsers)

.PHONY: compare test lint docs wheel-test oldest-test

compare: .venv/.core
	@$(BIN)/corads compare $(ARGS)

test: .venv/.dev .venv/.browser
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

wheel-test: .venv/.dev
	PYTHON=$(abspath $(BIN)/python) bash .ci/wheel-test

oldest-test: | $(BIN)/pip
	PYTHON=$(abspath $(BIN)/python) bash .ci/oldest-test $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("corads-gym needs Python 3.11 or newer: run make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[docs]"
	@touch $@ .venv/.core

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[train,cluster,dev]"
	@touch $@ .venv/.core .venv/.docs

# One test opens a report in Chromium: the system's, or else a copy in .venv.
.venv/.browser: .venv/.dev
	@command -v chromium >/dev/null || command -v chromium-browser >/dev/null \
		|| command -v google-chrome >/dev/null || $(BIN)/playwright install --only-shell chromium \
		|| echo "Chromium could not be installed, so the test that needs it will be skipped."
	@touch $@
