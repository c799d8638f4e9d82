PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --editable

# Python byte-compiles what is imported, which is far less than pip would. Where it is told not to,
# `bench` would start slowly outside make, so there the libraries are compiled now, on all cores.
ifdef PYTHONDONTWRITEBYTECODE
BYTECODE := $(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib || true
endif
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint timing wheel-check

run: .venv/.run
	$(BIN)/bench run --n 15 --k 3

test: .venv/.dev
	$(BIN)/python -m tests.kernels
	$(BIN)/pytest -n 2 --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

timing: .venv/.dev
	$(BIN)/python tests/benchmarks/gate.py

wheel-check: .venv/.dev
	PYTHON=$(abspath $(BIN))/python bash .ci/wheel-check

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(INSTALL) .
	$(BYTECODE)
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(INSTALL) '.[dev]'
	$(BYTECODE)
	touch $@ .venv/.run
