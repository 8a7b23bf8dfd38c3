PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: install demo quick test check docs bench accuracy accuracy-quick

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	test -d $(BIN) || $(PYTHON) -m venv .venv
	$(PIP) --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/decomp demo

quick: install
	sh tests/sealed $(BIN)/python -m pytest --numprocesses 2 -m "not slow"

test: install
	sh tests/sealed $(BIN)/python -m pytest --numprocesses 2

check: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/docs-installed: .venv/installed
	$(PIP) --editable ".[docs]"
	touch $@

docs: .venv/docs-installed
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

bench: install
	$(PIP) --editable ".[bench]"
	sh tests/sealed $(BIN)/python -m benchmarks

accuracy: install
	$(BIN)/python -m benchmarks.accuracy --jobs 2

accuracy-quick: install
	$(BIN)/python -m benchmarks.accuracy --quick --jobs 2
