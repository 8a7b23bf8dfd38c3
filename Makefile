PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: install demo test check bench accuracy accuracy-quick

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	test -d $(BIN) || $(PYTHON) -m venv .venv
	$(PIP) --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/decomp demo

test: install
	sh tests/sealed $(BIN)/python -m pytest --numprocesses 2

check: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(PIP) --editable ".[bench]"
	sh tests/sealed $(BIN)/python -m benchmarks

accuracy: install
	$(BIN)/python -m benchmarks.accuracy --jobs 2

accuracy-quick: install
	$(BIN)/python -m benchmarks.accuracy --quick --jobs 2
