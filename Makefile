# Each target sets up what it needs in a virtual environment. Needs only Python 3.11+ and make.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-slow lint bench docs check-site notebooks

demo: $(VENV)/has-package
	$(BIN)/perturb demo

test: $(VENV)/has-test
	$(BIN)/python -m pytest -q -n auto -m "not slow"

test-slow: $(VENV)/has-test
	$(BIN)/python -m pytest -q -n auto -m slow

lint: $(VENV)/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/has-package
	$(BIN)/python benchmarks/run.py $(TOPICS)

# From scratch each time, since Sphinx does not repeat the warnings of a page that it has already read.
docs: $(VENV)/has-docs
	rm -rf build/docs
	$(BIN)/python -m sphinx -q -W --keep-going -c docs -d build/docs/doctrees . build/docs/html
	@echo "The manual is in build/docs/html/index.html"

# It needs Chromium or Chrome on the PATH.
check-site: docs $(VENV)/has-browser
	$(BIN)/python docs/check_site.py build/docs/html

# Jupyter serves the whole project, so that the tutorials' links to the manual open.
notebooks: $(VENV)/has-notebooks
	$(BIN)/jupyter lab --ServerApp.root_dir=. notebooks/1-tour.ipynb

$(VENV)/has-package: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/has-%: $(VENV)/has-package
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
