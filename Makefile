PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-kernel lint format bench

demo: .venv/runtime
	$(BIN)/tep plan garver --losses --security --certify --out out/garver

test: .venv/development
	$(BIN)/pytest --numprocesses auto --dist worksteal

test-kernel: .venv/runtime
	@PYTHONPATH=tests $(BIN)/python tests/engines/julia/check_kernel.py

lint: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/fatou format --check julia examples python
	$(BIN)/fatou lint julia examples python

format: .venv/development
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/fatou format julia examples python

bench: .venv/development
	$(BIN)/python benchmarks/speed.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/development: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@
