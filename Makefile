PYTHON ?= python3
BIN := .venv/bin
# Where Python may not write bytecode, every worker would otherwise compile the source as it starts.
COMPILE := $(BIN)/python -m compileall -q compute pipeline flows skewline

.PHONY: demo test lint install docs lowest

demo: .venv/installed
	$(BIN)/skewline demo

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

# The references of tables and settings come from their declarations.
docs: .venv/installed
	$(BIN)/python docs/generate.py

# The demo on the oldest versions that pyproject.toml allows, in an environment of its own. CI does not run it.
lowest:
	$(PYTHON) -m venv --clear build/lowest
	build/lowest/bin/pip install --quiet uv
	build/lowest/bin/uv pip install --python build/lowest --resolution lowest-direct --editable .
	build/lowest/bin/skewline demo --store build/lowest/store

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "skewline needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --upgrade pip

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	$(COMPILE)
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(COMPILE)
	touch $@ .venv/installed
