# Every target sets up what it needs. Only Python 3.11 or later must be there already.

# The first of these that is new enough; or name one, as in `make test PYTHON=python3.12`.
PYTHON ?= $(shell for python in python3 python3.11 python3.12 python3.13 python3.14 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check
# Each of the two processes starts a broker of its own. ARGS=-n0 runs the tests in one.
PYTEST := $(BIN)/pytest -n 2 --dist worksteal
# Marks that Sockwatch is installed, and that its extras and development tools are too.
RUNNABLE := .venv/runnable
INSTALLED := .venv/installed

.PHONY: help install demo test test-install test-long lint bench

help:  ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' Makefile | awk -F'|' '{printf "make %-12s %s\n", $$1, $$2}'

install: $(INSTALLED)  ## Install Sockwatch, its extras and the development tools into .venv

demo: $(RUNNABLE)  ## Replay a synthetic forum and show its alerts
	@$(BIN)/sockwatch demo

test: $(INSTALLED)  ## Run the tests; ARGS goes to pytest
	$(PYTEST) -m "not long and not install" $(ARGS)

test-install: $(INSTALLED)  ## Install the wheel with no constraints, and take events through a worker
	$(BIN)/pytest -m install $(ARGS)

test-long: $(INSTALLED)  ## Run the long form of the fault suites
	$(PYTEST) -m long $(ARGS)

lint: $(INSTALLED)  ## Check style, types and the direction of imports
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(INSTALLED)  ## Measure speed and memory; ARGS goes to the benchmarks
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Sockwatch needs Python 3.11 or later, and none was found." >&2; exit 1; }
	$(PYTHON) -m venv .venv

$(RUNNABLE): pyproject.toml requirements-dev.txt | $(BIN)/pip
	$(INSTALL) --constraint requirements-dev.txt --editable .
	@touch $@

$(INSTALLED): pyproject.toml requirements-dev.txt | $(BIN)/pip
	$(INSTALL) --requirement requirements-dev.txt --editable .
	@touch $@ $(RUNNABLE)
