PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint docs coverage-study

run: .venv/product
	@$(BIN)/tunnelrel durability cases/railway-durability.toml

test: .venv/dev
	$(BIN)/pytest -q -n 2

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/dev
	$(BIN)/python -m tests.studies.pages

coverage-study: .venv/dev
	$(BIN)/python -m tests.studies.coverage

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	@touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[dev]'
	@touch $@
