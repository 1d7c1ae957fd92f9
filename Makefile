# Each target creates .venv and installs what it needs. PYTHON picks the interpreter (3.11 or later).
# A second interpreter needs a folder of its own: `make test PYTHON=python3.14 VENV=.venv-3.14`.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

# Byte-compiling every module would nearly double the install. Python caches those that get used.
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable
unexport PYTHONDONTWRITEBYTECODE

# `make test CLOCK_RATE=0.2` slows the solver's clock fivefold. No test may depend on that rate.
ifdef CLOCK_RATE
export PYTHONPATH := $(CURDIR)/tests/wrong_clock
endif

.PHONY: demo test test-slow test-install test-clusters lint docs bench soak

demo: $(VENV)/has-package
	$(BIN)/sweep run demo -o demo.zarr
	$(BIN)/sweep show demo.zarr
	$(BIN)/sweep report demo.zarr -o demo.html

# Many tests wait for other processes, so three at a time pay even on two cores.
test: $(VENV)/has-test
	$(BIN)/pytest -n 3 --dist worksteal -m "not slow"

test-slow: $(VENV)/has-test
	$(BIN)/pytest -n 2 --dist worksteal -m slow

# Installs from a wheel and from a git URL, outside the checkout.
test-install: $(VENV)/has-dev
	TEST_INSTALL=1 $(BIN)/pytest tests/sweep/test_install.py

# Needs root on Debian: real daemons in network namespaces.
test-clusters: $(VENV)/has-test
	tests/clusters/run-with-daemons

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site: open docs/_build/index.html. Every page is read afresh, and a warning fails.
docs: $(VENV)/has-dev
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs docs/_build

# All of them take an hour or more; `make bench ONLY="thesis sizes"` picks some.
bench: $(VENV)/has-dev
	$(BIN)/python -m benchmarks $(ONLY)

# A thousand kills take about half an hour; `make soak KILLS=100` makes fewer.
soak: $(VENV)/has-package
	$(BIN)/python -m benchmarks.soak $(KILLS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-package: pyproject.toml | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/has-test: pyproject.toml | $(BIN)/python
	$(INSTALL) ".[test]"
	touch $@ $(VENV)/has-package

$(VENV)/has-dev: pyproject.toml | $(BIN)/python
	$(INSTALL) ".[dev]"
	touch $@ $(VENV)/has-package $(VENV)/has-test
