# Each target sets up what it needs in a virtual environment. Needs only Python 3.11+ and make.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint bench notebooks

demo: $(VENV)/has-package
	$(BIN)/perturb demo

test: $(VENV)/has-test
	$(BIN)/python -m pytest -q -n auto

lint: $(VENV)/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/has-package
	$(BIN)/python benchmarks/run.py $(TOPICS)

notebooks: $(VENV)/has-notebooks
	$(BIN)/jupyter lab notebooks

$(VENV)/has-package: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/has-%: $(VENV)/has-package
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
