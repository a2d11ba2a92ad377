# Each target builds what it needs in a virtual environment, one for each Python version.
PYTHON ?= python3
VENV := .venv-$(shell $(PYTHON) -c 'import sys; print("%d.%d" % sys.version_info[:2])')
BIN := $(VENV)/bin

.PHONY: demo test lint docs notebooks check-notebooks clean

demo: $(VENV)/.package
	$(BIN)/ssr-pymc fit models/carbon_exponential_power.toml

test: $(VENV)/.extra-test
	$(BIN)/pytest -n 2 --dist worksteal

lint: $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.extra-docs
	$(BIN)/mkdocs build --strict

notebooks: $(VENV)/.extra-notebooks
	$(BIN)/jupyter lab notebooks

check-notebooks: $(VENV)/.extra-notebooks
	$(BIN)/python notebooks/execute.py

clean:
	rm -rf .venv-* site dist

$(VENV)/.package: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	@echo "Installing ssr-pymc and its dependencies, which takes a minute or two the first time."
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.extra-%: $(VENV)/.package
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
